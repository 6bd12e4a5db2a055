import { CARD_PAYMENT } from '../tlc/codes.js';
import { Mean } from './kit/measures.js';
import { divide, onlyIf } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';
import { Tally } from './kit/tally.js';

export const monthlyTips = defineResult({
  name: 'monthly_tips',
  question: 'What share of a card payment, tolls aside, is tip?',
  keys: [],
  keptApart: 'months',

  create: () => ({ month: new Tally([], { tipPercent: new Mean() }) }),

  accumulate({ month }, trips, { kept }) {
    for (const row of kept) {
      const cell = month.count();
      const divisor = trips.total_amount[row] - trips.tolls_amount[row];
      if (trips.payment_type[row] !== CARD_PAYMENT || divisor === 0) continue;
      month.measures.tipPercent.add(cell, (100 * trips.tip_amount[row]) / divisor);
    }
  },

  documents: ({ month: { measures } }) => [
    { avg_tip_percent: measures.tipPercent.mean(0), card_trips: measures.tipPercent.count(0) },
  ],

  recount() {
    const tipPercent = divide({ $multiply: [100, '$tip_amount'] }, { $subtract: ['$total_amount', '$tolls_amount'] });
    return [
      { $project: { percent: onlyIf({ $eq: ['$payment_type', 1] }, tipPercent) } },
      {
        $group: {
          _id: null,
          avg_tip_percent: { $avg: '$percent' },
          card_trips: { $sum: { $toInt: { $isNumber: '$percent' } } },
        },
      },
      { $unset: '_id' },
    ];
  },
});
