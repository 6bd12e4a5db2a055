import type { Column, Selection, TripBatch } from '../tlc/batch.js';
import { addMonths, monthStart, type Month } from '../tlc/months.js';
import type { Cleaning } from './cleaning.js';
import { createDerived, derive, derivedColumns, type TripValues } from './derive.js';
import { IMPLAUSIBLE, maskOf, RULES, type RuleInput, type RuleMask } from './rules.js';

/** Where the rows of one month went. Every row of a batch is in exactly one month's `kept` or `rejected`. */
export interface MonthRows {
  kept: Selection;
  rejected: Selection;
  /** A part of `kept`. */
  plausible: Selection;
}

export interface CleanBatch {
  source: TripBatch;
  trips: TripValues;
  /** The source's columns, then the derived ones. */
  columns: Column[];
  /** The numeric columns that miss a value in this batch. Most never do, and later steps need not look. */
  incomplete: Set<Float64Array>;
  /** The rules that hold for each row. */
  held: Int32Array;
  /** Those of the rules that reject. */
  rejecting: RuleMask;
  /** In the order of the file's months. */
  months: MonthRows[];
}

const UNREADABLE = maskOf(({ name }) => name === 'unreadable_row');

function applyRules(input: RuleInput, cleaning: Cleaning, held: Int32Array): void {
  held.fill(0);
  RULES.forEach((rule, index) => {
    const { action, limits } = cleaning[rule.name];
    if (action === 'off') return;
    const holds = rule.test(input, limits);
    for (let row = 0; row < held.length; row++) if (holds(row)) held[row] |= 1 << index;
  });
  // What the other rules say of a half-read row is noise.
  if (cleaning.unreadable_row.action === 'reject') for (const row of input.unreadable.keys()) held[row] = UNREADABLE;
}

function omitFlaggedValues({ trips, held, rejecting }: CleanBatch, cleaning: Cleaning): void {
  RULES.forEach(({ name, omits }, index) => {
    if (!omits || cleaning[name].action !== 'flag_and_omit') return;
    for (let row = 0; row < held.length; row++) {
      if (held[row] & (1 << index) && !(held[row] & rejecting)) trips[omits][row] = NaN;
    }
  });
}

function hasMissing(values: Float64Array, size: number): boolean {
  for (let row = 0; row < size; row++) if (Number.isNaN(values[row])) return true;
  return false;
}

/** Rows that are in none of the months are booked under the first. */
function monthIndex(pickup: number, monthEnds: readonly number[]): number {
  for (let index = 0; index < monthEnds.length; index++) if (pickup < monthEnds[index]) return index;
  return 0;
}

function rowsOfMonth(monthOfRow: Int32Array, month: number, held: Int32Array, rejecting: RuleMask): MonthRows {
  const [kept, rejected, plausible] = Array.from({ length: 3 }, () => new Int32Array(held.length));
  let [keptCount, rejectedCount, plausibleCount] = [0, 0, 0];
  for (let row = 0; row < held.length; row++) {
    if (monthOfRow[row] !== month) continue;
    const mask = held[row];
    if (mask & rejecting) rejected[rejectedCount++] = row;
    else kept[keptCount++] = row;
    if (!(mask & (rejecting | IMPLAUSIBLE))) plausible[plausibleCount++] = row;
  }
  return {
    kept: kept.subarray(0, keptCount),
    rejected: rejected.subarray(0, rejectedCount),
    plausible: plausible.subarray(0, plausibleCount),
  };
}

function sortRows(
  { trips: { pickup_datetime }, held, rejecting }: CleanBatch,
  monthEnds: readonly number[],
): MonthRows[] {
  const monthOfRow = new Int32Array(held.length);
  if (monthEnds.length > 1)
    for (let row = 0; row < held.length; row++) monthOfRow[row] = monthIndex(pickup_datetime[row], monthEnds);
  return monthEnds.map((_, month) => rowsOfMonth(monthOfRow, month, held, rejecting));
}

/** Returns the function that cleans the batches of a file with these consecutive months. It reuses its arrays. */
export function createCleaner(cleaning: Cleaning, months: readonly Month[]): (batch: TripBatch) => CleanBatch {
  const monthEnds = months.map((month) => monthStart(addMonths(month, 1)));
  const span = { start: monthStart(months[0]), end: monthEnds[monthEnds.length - 1] };
  const rejecting = maskOf(({ name }) => cleaning[name].action === 'reject');
  let derived = createDerived(0);
  let masks = new Int32Array(0);

  return (source) => {
    if (source.size > masks.length) {
      derived = createDerived(source.size);
      masks = new Int32Array(source.size);
    }
    derive(source, derived);
    const trips = { ...source.values, ...derived };
    const columns = [...source.columns, ...derivedColumns(derived)];
    const batch: CleanBatch = {
      source,
      trips,
      columns,
      held: masks.subarray(0, source.size),
      rejecting,
      months: [],
      incomplete: new Set(),
    };
    applyRules({ ...trips, unreadable: source.unreadable, span }, cleaning, batch.held);
    omitFlaggedValues(batch, cleaning);
    for (const { type, values } of columns)
      if (type !== 'string' && hasMissing(values, source.size)) batch.incomplete.add(values);
    batch.months = sortRows(batch, monthEnds);
    return batch;
  };
}
