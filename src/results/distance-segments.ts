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
    const values = { total: trips.total_amount, tipRatio: trips.tip_ratio, minutes: trips.trip_duration_minutes };
    segments.add(kept, [trips.segmentIndex], values);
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
