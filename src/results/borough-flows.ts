import type { Document } from 'mongodb';
import { KM_PER_MILE } from '../tlc/fields.js';
import { hourOfWeek, WEEKDAYS } from '../tlc/time.js';
import { UNKNOWN_BOROUGH, type ZoneLookup } from '../tlc/zones.js';
import { Mean } from './kit/measures.js';
import { groupTrips, having, inKilometres, ONLY_PLAUSIBLE, weekdayName } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';
import { Tally } from './kit/tally.js';

function recountBorough(zoneId: string, zones: ZoneLookup = new Map()): Document {
  const position = { $indexOfArray: [[...zones.keys()], zoneId] };
  // An id that is not found has position -1, which is the last element.
  return { $arrayElemAt: [{ $literal: [...[...zones.values()].map(({ Borough }) => Borough), 'Unknown'] }, position] };
}

export const boroughFlows = defineResult({
  name: 'borough_flows',
  question: 'How many trips run between boroughs in each hour of the week, and what do they cost?',
  keys: ['PUBorough', 'DOBorough', 'weekday', 'hour_of_day'],
  keptApart: 'months_of_year',
  indexes: [{ PUBorough: 1, DOBorough: 1 }],
  needsZones: true,

  create: () => ({ flows: new Tally(['label', 'label', 'number'], { km: new Mean(), total: new Mean() }) }),

  accumulate({ flows }, trips, { plausible }, zones) {
    if (!zones) return;
    const unknown = flows.label(UNKNOWN_BOROUGH);
    const boroughs: (number | undefined)[] = [];
    for (const [id, { Borough }] of zones) boroughs[id] = flows.label(Borough);
    // `| 0` keeps the look-up on the fast path for arrays. It also turns a missing id into 0, which no zone has.
    const boroughAt = (id: number): number => boroughs[id | 0] ?? unknown;

    for (const row of plausible) {
      const weekHour = hourOfWeek(trips.pickup_datetime[row]);
      if (Number.isNaN(weekHour)) continue;
      const cell = flows.count(boroughAt(trips.PULocationID[row]), boroughAt(trips.DOLocationID[row]), weekHour);
      flows.measures.km.add(cell, trips.trip_distance[row] * KM_PER_MILE);
      flows.measures.total.add(cell, trips.total_amount[row]);
    }
  },

  documents: ({ flows }) =>
    flows.byKey().map((cell) => ({
      PUBorough: flows.labels[flows.key(cell, 0)],
      DOBorough: flows.labels[flows.key(cell, 1)],
      weekday: WEEKDAYS[Math.floor(flows.key(cell, 2) / 24)],
      hour_of_day: flows.key(cell, 2) % 24,
      trips: flows.trips.of(cell),
      avg_distance_km: flows.measures.km.mean(cell),
      avg_total: flows.measures.total.mean(cell),
      total_paid: flows.measures.total.sum(cell),
    })),

  recount: ({ zones }) => [
    ONLY_PLAUSIBLE,
    having('pickup_datetime'),
    ...groupTrips(
      {
        PUBorough: recountBorough('$PULocationID', zones),
        DOBorough: recountBorough('$DOLocationID', zones),
        weekday: weekdayName({ $isoDayOfWeek: '$pickup_datetime' }),
        hour_of_day: { $hour: '$pickup_datetime' },
      },
      {
        avg_distance_km: { $avg: inKilometres('$trip_distance') },
        avg_total: { $avg: '$total_amount' },
        total_paid: { $sum: '$total_amount' },
      },
    ),
  ],
});
