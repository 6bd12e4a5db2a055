import type { Document } from 'mongodb';
import type { Selection } from '../tlc/batch.js';
import { KM_PER_MILE } from '../tlc/fields.js';
import { hundredths, times } from './kit/columns.js';
import { Extremes, Mean } from './kit/measures.js';
import { groupTrips, inKilometres, ONLY_PLAUSIBLE } from './kit/pipelines.js';
import { defineResult, type ResultDocument } from './kit/result.js';
import { Tally } from './kit/tally.js';

type Summary = Tally<{ values: Mean; extremes: Extremes }>;

const createSummary = (): Summary => new Tally([], { values: new Mean(), extremes: new Extremes() });

/** The histogram has steps of 0.01, which puts a median within 0.005 of the true one. */
function observe(summary: Summary, histogram: Tally, rows: Selection, values: Float64Array): void {
  summary.add(rows, [], { values, extremes: values });
  histogram.add(rows, [hundredths(rows, values)]);
}

function median(histogram: Tally, count: number): number | null {
  let lower: number | undefined;
  let seen = 0;
  for (const cell of histogram.byKey()) {
    seen += histogram.trips.of(cell);
    if (seen >= count / 2) lower ??= histogram.key(cell);
    if (lower !== undefined && seen > count / 2) return (lower + histogram.key(cell)) / 2 / 100;
  }
  return null;
}

const describe = ({ measures: { values, extremes } }: Summary, histogram: Tally): ResultDocument => ({
  avg: values.mean(0),
  median: median(histogram, values.count(0)),
  min: extremes.min(0),
  max: extremes.max(0),
});

/** The median is the mean of the one or two values whose run in sorted order covers the middle. */
function recountQuantity(value: unknown): Document[] {
  const half = { $divide: ['$all', 2] };
  const coversMiddle = { $and: [{ $gte: ['$upTo', half] }, { $lte: [{ $subtract: ['$upTo', '$trips'] }, half] }] };
  const running = {
    upTo: { $sum: '$trips', window: { documents: ['unbounded', 'current'] } },
    all: { $sum: '$trips' },
  };
  return [
    { $project: { value } },
    { $match: { value: { $type: 'number' } } },
    ...groupTrips(
      { step: { $floor: { $multiply: ['$value', 500] } } },
      { sum: { $sum: '$value' }, min: { $min: '$value' }, max: { $max: '$value' } },
    ),
    { $setWindowFields: { sortBy: { step: 1 }, output: running } },
    {
      $group: {
        _id: null,
        avg: { $sum: { $divide: ['$sum', '$all'] } },
        median: { $avg: { $cond: [coversMiddle, '$min', null] } },
        min: { $min: '$min' },
        max: { $max: '$max' },
      },
    },
    { $unset: '_id' },
  ];
}

export const tripStatistics = defineResult({
  name: 'trip_statistics',
  question: 'How long, how far and how fast is a typical trip?',
  keys: [],
  keptApart: 'services',

  create: () => ({
    minutes: createSummary(),
    km: createSummary(),
    kmh: createSummary(),
    minuteSteps: new Tally(['number']),
    kmSteps: new Tally(['number']),
    kmhSteps: new Tally(['number']),
  }),

  accumulate(state, trips, { plausible: rows }) {
    observe(state.minutes, state.minuteSteps, rows, trips.trip_duration_minutes);
    observe(state.km, state.kmSteps, rows, times(rows, trips.trip_distance, KM_PER_MILE));
    observe(state.kmh, state.kmhSteps, rows, times(rows, trips.speed_mph, KM_PER_MILE));
  },

  documents: (state) => [
    {
      trips: state.minutes.trips.of(0),
      duration_minutes: describe(state.minutes, state.minuteSteps),
      distance_km: describe(state.km, state.kmSteps),
      speed_kmh: describe(state.kmh, state.kmhSteps),
    },
  ],

  recount: () => [
    ONLY_PLAUSIBLE,
    {
      $facet: {
        count: [{ $count: 'trips' }],
        minutes: recountQuantity('$trip_duration_minutes'),
        km: recountQuantity(inKilometres('$trip_distance')),
        kmh: recountQuantity(inKilometres('$speed_mph')),
      },
    },
    {
      $project: {
        trips: { $sum: '$count.trips' },
        duration_minutes: { $first: '$minutes' },
        distance_km: { $first: '$km' },
        speed_kmh: { $first: '$kmh' },
      },
    },
  ],
});
