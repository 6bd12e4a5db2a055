import type { Document } from 'mongodb';
import type { Selection } from '../tlc/batch.js';
import { KM_PER_MILE } from '../tlc/fields.js';
import { WEEKDAYS } from '../tlc/time.js';
import { UNKNOWN_BOROUGH, type ZoneLookup } from '../tlc/zones.js';
import { hoursOfWeek, scratchColumn, times } from './kit/columns.js';
import { Mean } from './kit/measures.js';
import { groupTrips, having, inKilometres, ONLY_PLAUSIBLE, weekdayName } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';
import { Tally } from './kit/tally.js';

/** No zone has the id 0, so that place stands for every id that is missing or out of range. */
function boroughs(rows: Selection, ids: Float64Array, labelsById: Float64Array): Float64Array {
  const labels = scratchColumn(rows);
  for (const row of rows) labels[row] = labelsById[ids[row] > 0 && ids[row] < labelsById.length ? ids[row] : 0];
  return labels;
}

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

  accumulate({ flows }, trips, { plausible: rows }, zones) {
    if (!zones) return;
    const labels = new Float64Array(Math.max(...zones.keys()) + 1).fill(flows.label(UNKNOWN_BOROUGH));
    for (const [id, { Borough }] of zones) labels[id] = flows.label(Borough);
    const keys = [
      boroughs(rows, trips.PULocationID, labels),
      boroughs(rows, trips.DOLocationID, labels),
      hoursOfWeek(rows, trips.pickup_datetime),
    ];
    flows.add(rows, keys, { km: times(rows, trips.trip_distance, KM_PER_MILE), total: trips.total_amount });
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
