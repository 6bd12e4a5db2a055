import { DISTANCE_SEGMENTS } from '../transform/derive.js';
import { Mean } from './kit/measures.js';
import { groupTrips, having } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';
import { Tally } from './kit/tally.js';

export const distanceSegments = defineResult({
  name: 'distance_segments',
  question: 'How do short, medium and long trips differ in price, tip and time?',
  keys: ['distance_segment'],
  keptApart: 'nothing',

  create: () => ({ segments: new Tally(['number'], { total: new Mean(), tipRatio: new Mean(), minutes: new Mean() }) }),

  accumulate({ segments }, trips, { kept }) {
    const { total, tipRatio, minutes } = segments.measures;
    for (const row of kept) {
      const segment = trips.distance_segment[row];
      if (segment === undefined) continue;
      const cell = segments.count(DISTANCE_SEGMENTS.indexOf(segment));
      total.add(cell, trips.total_amount[row]);
      tipRatio.add(cell, trips.tip_ratio[row]);
      minutes.add(cell, trips.trip_duration_minutes[row]);
    }
  },

  documents: ({ segments }) =>
    segments.byKey().map((cell) => ({
      distance_segment: DISTANCE_SEGMENTS[segments.key(cell)],
      trips: segments.trips.of(cell),
      avg_total: segments.measures.total.mean(cell),
      avg_tip_ratio: segments.measures.tipRatio.mean(cell),
      avg_duration_minutes: segments.measures.minutes.mean(cell),
    })),

  recount: () => [
    having('distance_segment'),
    ...groupTrips(
      { distance_segment: '$distance_segment' },
      {
        avg_total: { $avg: '$total_amount' },
        avg_tip_ratio: { $avg: '$tip_ratio' },
        avg_duration_minutes: { $avg: '$trip_duration_minutes' },
      },
    ),
  ],
});
