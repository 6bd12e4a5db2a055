import { paymentName } from '../tlc/codes.js';
import { scratchColumn } from './kit/columns.js';
import { groupTrips, rankBy } from './kit/pipelines.js';
import { defineResult, ranked } from './kit/result.js';
import { MISSING_KEY, Tally } from './kit/tally.js';

export const paymentTypes = defineResult({
  name: 'payment_types',
  question: 'How do people pay?',
  keys: ['payment_type'],
  keptApart: 'nothing',

  create: () => ({ payments: new Tally(['number']) }),

  accumulate({ payments }, { payment_type }, { kept }) {
    const code = scratchColumn(kept);
    for (const row of kept) code[row] = Number.isNaN(payment_type[row]) ? MISSING_KEY : payment_type[row];
    payments.add(kept, [code]);
  },

  documents: ({ payments }) =>
    ranked(payments, (cell) => {
      const code = payments.key(cell) === MISSING_KEY ? null : payments.key(cell);
      return { payment_type: code, name: paymentName(code) };
    }),

  recount: () => [
    ...groupTrips({ payment_type: { $ifNull: ['$payment_type', null] } }),
    { $set: { missing: { $eq: ['$payment_type', null] } } },
    rankBy({ missing: 1, payment_type: 1 }),
    { $unset: 'missing' },
  ],
});
