import { countAndRank, having } from './kit/pipelines.js';
import { defineResult, ranked, zoneFields } from './kit/result.js';
import { Tally } from './kit/tally.js';

export const routes = defineResult({
  name: 'routes',
  question: 'Between which two zones do most trips run?',
  keys: ['PULocationID', 'DOLocationID'],
  keptApart: 'nothing',
  indexes: [{ PULocationID: 1, DOLocationID: 1 }],
  shows: 20,

  create: () => ({ pairs: new Tally(['number', 'number']) }),

  accumulate: ({ pairs }, trips, { kept }) => pairs.add(kept, [trips.PULocationID, trips.DOLocationID]),

  documents: ({ pairs }, { zones }) =>
    ranked(pairs, (cell) =>
      Object.assign(zoneFields('PU', pairs.key(cell), zones), zoneFields('DO', pairs.key(cell, 1), zones)),
    ),

  recount: () => [
    having('PULocationID', 'DOLocationID'),
    ...countAndRank({ PULocationID: '$PULocationID', DOLocationID: '$DOLocationID' }),
  ],
});
