import { within } from './kit/columns.js';
import { groupTrips } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';
import { Tally } from './kit/tally.js';

const MAX_PASSENGERS = 8;

export const passengerCounts = defineResult({
  name: 'passenger_counts',
  question: 'How many people share a cab?',
  keys: ['passenger_count'],
  keptApart: 'nothing',

  create: () => ({ parties: new Tally(['number']) }),

  accumulate: ({ parties }, trips, { kept }) =>
    parties.add(kept, [within(kept, trips.passenger_count, 1, MAX_PASSENGERS)]),

  documents: ({ parties }) =>
    parties.byKey().map((cell) => ({ passenger_count: parties.key(cell), trips: parties.trips.of(cell) })),

  recount: () => [
    { $match: { passenger_count: { $gte: 1, $lte: 8 } } },
    ...groupTrips({ passenger_count: '$passenger_count' }),
  ],
});
