import { hundredths, scratchColumn, within, withMissingKey } from '../../../results/columns.js';
import { Mean } from '../../../results/measures.js';
import { ranked } from '../../../results/result.js';
import { MISSING_KEY, Tally } from '../../../results/tally.js';
import { CARD_PAYMENT, paymentName } from '../codes.js';
import { taxiResult } from '../fields.js';

const MAX_PASSENGERS = 8;

export const passengerCounts = taxiResult({
  name: 'passenger_counts',
  version: 1,
  question: 'How many people share a cab?',
  over: 'kept',
  keys: ['passenger_count'],
  keptApart: 'nothing',

  create: () => ({ parties: new Tally(['number']) }),

  accumulate: ({ parties }, trips, { kept }) =>
    parties.add(kept, [within(kept, trips.passenger_count, 1, MAX_PASSENGERS)]),

  documents: ({ parties }) =>
    parties.byKey().map((cell) => ({ passenger_count: parties.key(cell), trips: parties.trips.of(cell) })),
});

export const paymentTypes = taxiResult({
  name: 'payment_types',
  version: 1,
  question: 'How do people pay?',
  over: 'kept',
  keys: ['payment_type'],
  keptApart: 'nothing',

  create: () => ({ payments: new Tally(['number']) }),

  accumulate: ({ payments }, trips, { kept }) => payments.add(kept, [withMissingKey(kept, trips.payment_type)]),

  documents: ({ payments }) =>
    ranked(payments, (cell) => {
      const code = payments.key(cell) === MISSING_KEY ? null : payments.key(cell);
      return { payment_type: code, name: paymentName(code) };
    }),
});

export const tipAmounts = taxiResult({
  name: 'tip_amounts',
  version: 1,
  question: 'Which tips are the most common?',
  over: 'kept',
  keys: ['tip_amount'],
  keptApart: 'nothing',
  indexes: [{ tip_amount: 1 }],
  shows: 10,

  create: () => ({ cents: new Tally(['number']) }),

  accumulate: ({ cents }, trips, { kept }) => cents.add(kept, [within(kept, hundredths(kept, trips.tip_amount), 1)]),

  documents: ({ cents }) => ranked(cents, (cell) => ({ tip_amount: cents.key(cell) / 100 })),
});

export const monthlyTips = taxiResult({
  name: 'monthly_tips',
  version: 1,
  question: 'What share of a card payment, tolls aside, is tip?',
  over: 'kept',
  keys: [],
  keptApart: 'months',
  busiestBy: 'card_trips',

  create: () => ({ month: new Tally([], { tipPercent: new Mean() }) }),

  accumulate({ month }, { payment_type, tip_amount, total_amount, tolls_amount }, { kept }) {
    const tipPercent = scratchColumn(kept);
    for (let i = 0; i < kept.length; i++) {
      const row = kept[i];
      const divisor = total_amount[row] - tolls_amount[row];
      tipPercent[row] = payment_type[row] === CARD_PAYMENT && divisor !== 0 ? (100 * tip_amount[row]) / divisor : NaN;
    }
    month.add(kept, [], { tipPercent });
  },

  documents: ({ month: { measures } }) => [
    { avg_tip_percent: measures.tipPercent.mean(0), card_trips: measures.tipPercent.count(0) },
  ],
});
