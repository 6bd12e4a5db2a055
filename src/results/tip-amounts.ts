import { hundredths, within } from './kit/columns.js';
import { countAndRank } from './kit/pipelines.js';
import { defineResult, ranked } from './kit/result.js';
import { Tally } from './kit/tally.js';

export const tipAmounts = defineResult({
  name: 'tip_amounts',
  question: 'Which tips are the most common?',
  keys: ['tip_amount'],
  keptApart: 'nothing',
  indexes: [{ tip_amount: 1 }],
  shows: 10,

  create: () => ({ cents: new Tally(['number']) }),

  accumulate: ({ cents }, trips, { kept }) => cents.add(kept, [within(kept, hundredths(kept, trips.tip_amount), 1)]),

  documents: ({ cents }) => ranked(cents, (cell) => ({ tip_amount: cents.key(cell) / 100 })),

  recount: () => [
    { $set: { cents: { $floor: { $add: [{ $multiply: ['$tip_amount', 100] }, 0.5] } } } },
    { $match: { cents: { $gt: 0 } } },
    ...countAndRank({ tip_amount: { $divide: ['$cents', 100] } }),
  ],
});
