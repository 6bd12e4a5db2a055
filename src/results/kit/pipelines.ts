import type { Document } from 'mongodb';
import { WEEKDAYS } from '../../tlc/time.js';
import { PLAUSIBLE_FILTER } from '../../transform/rules.js';

// Building blocks for the `recount` pipelines.

export const ONLY_PLAUSIBLE: Document = { $match: PLAUSIBLE_FILTER };

export const having = (...fields: string[]): Document => ({
  $match: Object.fromEntries(fields.map((field) => [field, { $exists: true }])),
});

/** Groups by the named expressions, counts `trips`, and leaves the key's parts as plain fields. */
export const groupTrips = (keys: Document, accumulators: Document = {}): Document[] => [
  { $group: { _id: keys, trips: { $sum: 1 }, ...accumulators } },
  { $replaceWith: { $mergeObjects: ['$_id', '$$ROOT'] } },
  { $unset: '_id' },
];

export const rankBy = (sortBy: Document, partitionBy: string | null = null): Document => ({
  $setWindowFields: {
    partitionBy,
    sortBy: { trips: -1, ...sortBy },
    output: { rank: { $sum: 1, window: { documents: ['unbounded', 'current'] } } },
  },
});

/** The whole pipeline of a count table. */
export const countAndRank = (keys: Document): Document[] => [
  ...groupTrips(keys),
  rankBy(Object.fromEntries(Object.keys(keys).map((key) => [key, 1]))),
];

export const divide = (part: unknown, whole: unknown): Document => ({
  $cond: [{ $eq: [whole, 0] }, null, { $divide: [part, whole] }],
});

/** The value where the condition holds, else null, which `$avg` skips. */
export const onlyIf = (condition: Document, value: unknown): Document => ({ $cond: [condition, value, null] });

export const inKilometres = (miles: string): Document => ({ $multiply: [miles, 1.609344] });

export const weekdayName = (isoDay: unknown): Document => ({ $arrayElemAt: [WEEKDAYS, { $subtract: [isoDay, 1] }] });

export const TIP_PERCENTAGES: Document = {
  percent_tipped: { $avg: { $cond: [{ $gt: ['$tip_amount', 0] }, 100, 0] } },
  percent_big_tips: { $avg: onlyIf({ $gt: ['$tip_amount', 0] }, { $cond: [{ $gte: ['$tip_amount', 5] }, 100, 0] }) },
};

export const startOf = (unit: 'hour' | 'day', date = '$pickup_datetime'): Document => ({ $dateTrunc: { date, unit } });
