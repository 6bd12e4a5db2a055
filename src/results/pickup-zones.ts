import { countAndRank, having } from './kit/pipelines.js';
import { defineResult, ranked, zoneFields } from './kit/result.js';
import { Tally } from './kit/tally.js';

export const pickupZones = defineResult({
  name: 'pickup_zones',
  question: 'Where do most trips begin?',
  keys: ['PULocationID'],
  keptApart: 'nothing',
  indexes: [{ PULocationID: 1 }],
  shows: 20,

  create: () => ({ pickups: new Tally(['number']) }),

  accumulate: ({ pickups }, trips, { kept }) => pickups.add(kept, [trips.PULocationID]),

  documents: ({ pickups }, { zones }) => ranked(pickups, (cell) => zoneFields('PU', pickups.key(cell), zones)),

  recount: () => [having('PULocationID'), ...countAndRank({ PULocationID: '$PULocationID' })],
});
