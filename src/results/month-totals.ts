// A month's results as they are counted and merged. A user's question that fails is set aside, and the rest go on.
import { messageOf } from '../support/errors.js';
import { formatCount } from '../support/format.js';
import type { Month } from '../tlc/months.js';
import type { CleanBatch, MonthRows } from '../transform/clean.js';
import { Counter } from './counter.js';
import type { Result } from './result.js';
import type { Scope } from './source.js';
import { Tallies } from './tallies.js';
import type { Piece, Tally } from './tally.js';

export const MAX_GROUPS = { answer: 5_000_000, savedMonth: 1_000_000 };
/** Of the histograms behind quantiles, which have up to a few thousand cells a group. */
const MAX_HISTOGRAM_CELLS = 10_000_000;

/** What some of a month's rows gave, by the results' names. */
export interface Counts {
  pieces: Record<string, Piece[]>;
  failures: Record<string, string>;
}

/** Says what to leave out, if a question has grown too large. */
export function excessOf({ asked }: Result, tallies: Record<string, Tally>, otherGroups = 0): string | undefined {
  if (!asked) return undefined;
  const { grouping, maxGroups: limit } = asked;
  const { by = [] } = grouping;
  for (const tally of Object.values(tallies)) {
    const isHistogram = tally.arity > by.length;
    if (tally.size <= (isHistogram ? MAX_HISTOGRAM_CELLS : limit - otherGroups)) continue;
    const what = isHistogram ? 'too many groups for medians and percentiles' : `over ${formatCount(limit)} groups`;
    const widest = by
      .map((key, part) => ({ key, values: tally.valuesOfKey(part) }))
      .sort((a, b) => b.values - a.values)[0];
    return `It has ${what}. Leave out ${widest.key.replace(/#\w+/, '')}, which has the most values, or bin it, or narrow --where or --months.`;
  }
  return undefined;
}

/** The built-in results share one loop. Each question has its own, so that it can fail alone. */
export class MonthCounter {
  private counters: Counter[];
  private readonly failures: Counts['failures'] = {};

  constructor(results: readonly Result[], scope: Scope, month: Month) {
    const groups = [results.filter(({ asked }) => !asked), ...results.filter(({ asked }) => asked).map((one) => [one])];
    this.counters = groups.filter((group) => group.length > 0).map((group) => new Counter(group, scope, month));
  }

  get hasFailedWholly(): boolean {
    return this.counters.length === 0 && Object.keys(this.failures).length > 0;
  }

  add(batch: CleanBatch, rows: MonthRows): void {
    for (const counter of this.counters) {
      const [result] = counter.results;
      let failure: string | undefined;
      try {
        counter.add(batch, rows);
        failure = excessOf(result, counter.counted.byName);
      } catch (error) {
        if (!result.asked) throw error;
        failure = messageOf(error);
      }
      if (failure === undefined) continue;
      this.failures[result.name] = failure;
      this.counters = this.counters.filter((other) => other !== counter);
    }
  }

  finish(): Counts {
    const pieces: Counts['pieces'] = {};
    for (const counter of this.counters)
      for (const result of counter.results) pieces[result.name] = counter.piecesOf(result);
    return { pieces, failures: this.failures };
  }
}

export class MonthTotals {
  readonly failures = new Map<Result, string>();
  private readonly tallies: Map<Result, Tallies>;

  constructor(
    readonly results: readonly Result[],
    private readonly scope: Scope,
  ) {
    this.tallies = new Map(results.map((result) => [result, new Tallies(result.stored)]));
  }

  /** Takes in the results that the counts have. */
  add({ pieces, failures }: Counts): void {
    for (const [result, tallies] of this.tallies) {
      if (Object.hasOwn(pieces, result.name)) tallies.addAll(pieces[result.name], result.stored, this.scope);
      const failure = Object.hasOwn(failures, result.name) ? failures[result.name] : excessOf(result, tallies.byName);
      if (failure === undefined) continue;
      this.failures.set(result, failure);
      this.tallies.delete(result);
    }
  }

  asCounts(): Counts {
    const byName = <T>(values: Map<Result, T>): Record<string, T> =>
      Object.fromEntries(Array.from(values, ([{ name }, value]) => [name, value]));
    return { pieces: byName(this.pieces()), failures: byName(this.failures) };
  }

  /** What is to be stored of each result that has not failed. */
  pieces(): Map<Result, Piece[]> {
    return new Map(Array.from(this.tallies, ([result, tallies]) => [result, tallies.pieces()]));
  }
}
