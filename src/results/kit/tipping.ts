import { Count, percent } from './measures.js';
import type { ResultDocument } from './result.js';
import type { Tally } from './tally.js';

const BIG_TIP_DOLLARS = 5;

export type TipCounts = { tipped: Count; bigTips: Count };

export const tipCounts = (): TipCounts => ({ tipped: new Count(), bigTips: new Count() });

export function countTip({ tipped, bigTips }: TipCounts, cell: number, tip: number): void {
  if (tip > 0) tipped.add(cell);
  if (tip >= BIG_TIP_DOLLARS) bigTips.add(cell);
}

export const tipPercentages = ({ trips, measures }: Tally<TipCounts>, cell: number): ResultDocument => ({
  percent_tipped: percent(measures.tipped.of(cell), trips.of(cell)),
  percent_big_tips: percent(measures.bigTips.of(cell), measures.tipped.of(cell)),
});
