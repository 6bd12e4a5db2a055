import { CARD_PAYMENT } from '../tlc/codes.js';
import { scratchColumn } from './kit/columns.js';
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

  accumulate({ month }, { payment_type, tip_amount, total_amount, tolls_amount }, { kept }) {
    const tipPercent = scratchColumn(kept);
    for (const row of kept) {
      const divisor = total_amount[row] - tolls_amount[row];
      tipPercent[row] = payment_type[row] === CARD_PAYMENT && divisor !== 0 ? (100 * tip_amount[row]) / divisor : NaN;
    }
    month.add(kept, [], { tipPercent });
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
