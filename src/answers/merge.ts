import type { Db } from 'mongodb';
import { Accumulator, splitPiece, type TallyPiece } from '../results/accumulator.js';
import type { KeptApart, Presentation, Result, ResultDocument, Tallies } from '../results/result.js';
import { resultOf, serviceNames } from '../services/index.js';
import { findLoad, hasResult, type Load } from '../store/catalog/loads.js';
import { currentLookup } from '../store/catalog/zones.js';
import { IncompleteError, readPieces, readTally } from '../store/publish/tallies.js';
import { groupBy } from '../support/collections.js';
import { monthOf, type Month, type Service, type ServiceMonth } from '../tlc/months.js';
import { DAY_MS, HOUR_MS } from '../tlc/time.js';
import { meets, type Condition } from './filter.js';

export interface MergeOptions {
  /** For a result that `limitsItself`: how many ranks. Infinity for all; undefined for the result's own default. */
  top?: number;
  /** Merges the services. */
  combine?: boolean;
  /** Applied before `top`. A document keeps the rank that it has among all. */
  conditions?: readonly Condition[];
}

export interface Answer {
  result: Result;
  /** Those that were counted. */
  months: readonly ServiceMonth[];
  /** Made anew each time they are read: the hours of many years would not fit in memory together. */
  documents: AsyncIterable<ResultDocument> | ResultDocument[];
  /** A last line for the table. It is there once the documents have been read. */
  footer?: ResultDocument;
}

/** The fields that name a group. */
type Label = { service?: Service; month?: string; month_of_year?: number };

interface Group {
  label: Label;
  loads: Load[];
}

const TIME_UNITS_MS: Partial<Record<KeptApart, number>> = { hours: HOUR_MS, days: DAY_MS };

const labelOf = ({ service, month }: ServiceMonth, keptApart: KeptApart, combine: boolean): Label => ({
  ...(keptApart !== 'nothing' && !combine && { service }),
  ...((keptApart === 'months' || keptApart in TIME_UNITS_MS) && { month }),
  ...(keptApart === 'months_of_year' && { month_of_year: Number(month.slice(5)) }),
});

const compareLabels = (a: Label, b: Label): number =>
  serviceNames().indexOf(a.service ?? '') - serviceNames().indexOf(b.service ?? '') ||
  (a.month_of_year ?? 0) - (b.month_of_year ?? 0) ||
  (a.month ?? '').localeCompare(b.month ?? '');

/** A month that was replaced or dropped since its record was read is no damage. Its new record tells what it has now. */
async function currentPieces(db: Db, load: Load, result: Result): Promise<TallyPiece[]> {
  try {
    return await readPieces(db, load, [result]);
  } catch (error) {
    const now = await findLoad(db, load);
    if (!(error instanceof IncompleteError) || (now?.load_id === load.load_id && now.status !== 'dropping'))
      throw error;
    return now && now.status !== 'dropping' && hasResult(now, result) ? currentPieces(db, now, result) : [];
  }
}

/** An hour past a month's end is stored with that month, and belongs with the next. */
function byMonthOfKey(pieces: readonly TallyPiece[], unitMs: number): Map<Month, TallyPiece[]> {
  const split = pieces.flatMap((piece) => [...splitPiece(piece, (units) => monthOf(units * unitMs))]);
  return new Map([...groupBy(split, ([month]) => month)].map(([month, own]) => [month, own.map(([, piece]) => piece)]));
}

/** Which loads have a share in each line of the answer. A result's first tally has all its hours or days. */
async function groupsOf(db: Db, result: Result, loads: readonly Load[], combine: boolean): Promise<Group[]> {
  const unitMs = TIME_UNITS_MS[result.keptApart];
  const [firstTally] = Object.keys(result.create());
  const shares: { label: Label; load: Load }[] = [];
  for (const load of loads) {
    const others = unitMs ? byMonthOfKey(await readTally(db, load, result.name, firstTally), unitMs).keys() : [];
    for (const month of new Set([load.month, ...others]))
      shares.push({ label: labelOf({ service: load.service, month }, result.keptApart, combine), load });
  }
  return [...groupBy(shares, ({ label }) => JSON.stringify(label)).values()]
    .map((own) => ({ label: own[0].label, loads: own.map(({ load }) => load) }))
    .sort((a, b) => compareLabels(a.label, b.label));
}

/** Merges one group at a time, and holds nothing else but what its months have for the groups to come. */
async function* mergedGroups(db: Db, result: Result, groups: readonly Group[]): AsyncGenerator<[Group, Tallies]> {
  const unitMs = TIME_UNITS_MS[result.keptApart];
  const waiting = new Map<Load, Map<Month, TallyPiece[]>>();
  async function shareOf(load: Load, { month = '' }: Label): Promise<TallyPiece[]> {
    if (!unitMs) return currentPieces(db, load, result);
    const shares = waiting.get(load) ?? byMonthOfKey(await currentPieces(db, load, result), unitMs);
    const share = shares.get(month) ?? [];
    shares.delete(month);
    waiting.set(load, shares);
    return share;
  }
  for (const group of groups) {
    const totals = new Accumulator([result]);
    for (const load of group.loads) totals.absorb(await shareOf(load, group.label));
    yield [group, totals.stateOf(result)];
  }
}

/** How many ranks a result that `limitsItself` shows unless told. */
const USUAL_RANKS = 5;

function documentsMeeting(
  conditions: readonly Condition[],
  result: Result,
  state: Tallies,
  presentation: Presentation,
): ResultDocument[] {
  if (conditions.length === 0) return result.documents(state, presentation);
  const all = result.documents(state, { ...presentation, top: Infinity });
  const meeting = all.filter((document) => meets(document, conditions));
  if (!result.limitsItself) return meeting;
  const rankings = groupBy(meeting, (document) => Number(document[result.keys[0]]));
  return [...rankings.values()].flatMap((ranking) => ranking.slice(0, presentation.top ?? USUAL_RANKS));
}

/** Merges the stored tallies of those months that have the result. No trip is read, and the answer is that of one pass over them all. */
export async function mergeResult(
  db: Db,
  result: Result,
  loads: readonly Load[],
  { top, combine = false, conditions = [] }: MergeOptions = {},
): Promise<Answer> {
  const zones = await currentLookup(db);
  const ownOf = ({ service }: Load): Result | undefined => resultOf(service, result.name);
  const having = loads.filter((load) => ownOf(load) && hasResult(load, ownOf(load) as Result));
  const groups = await groupsOf(db, result, having, combine);

  async function* documents(): AsyncGenerator<ResultDocument> {
    for await (const [{ label, loads: own }, state] of mergedGroups(db, result, groups)) {
      answer.footer = result.footer?.(state);
      // Schemas that share a result share its tallies, but each has its own fields.
      for (const document of documentsMeeting(conditions, ownOf(own[0]) as Result, state, {
        zones,
        top,
        month: label.month,
      }))
        yield { ...label, ...document };
    }
  }
  const answer: Answer = { result, months: having, documents: { [Symbol.asyncIterator]: documents } };
  return answer;
}

/** For an answer that is known to be small. */
export async function allDocuments({ documents }: Answer): Promise<ResultDocument[]> {
  const all: ResultDocument[] = [];
  for await (const document of documents) all.push(document);
  return all;
}
