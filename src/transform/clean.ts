import {
  createColumn,
  numbersOf,
  valuesByName,
  type Column,
  type Selection,
  type TripBatch,
  type TripValues,
} from '../tlc/batch.js';
import type { Fields, FieldType } from '../tlc/fields.js';
import { addMonths, monthStart, type Month } from '../tlc/months.js';
import { maskOf, settingOf, UNREADABLE_ROW, type Cleaning, type RowFacts, type Rule, type RuleMask } from './rules.js';

/** The part of a schema that turns a file's rows into trips. */
export interface TripModel<Values = TripValues> {
  /** What is read from source files, in the order it is stored. */
  fields: Fields;
  /** What `derive` fills in, to be stored after the fields. */
  derivedFields: Readonly<Record<string, FieldType>>;
  /** Numbers that `derive` fills in for the rules and results, and that are not stored. */
  workingColumns: readonly string[];
  /** A missing input is NaN, and so makes its outputs missing by itself. */
  derive(values: Values, size: number): void;
  /** At most 31. */
  rules: readonly Rule<Values>[];
  /** The field that holds what a trip cost. */
  total?: string;
  /** The field that holds how far a trip went, in miles. */
  distance?: string;
}

/** Where the rows of one month went. Every row of a batch is in exactly one month's `kept` or `rejected`. */
export interface MonthRows {
  kept: Selection;
  rejected: Selection;
  /** How many rows, kept or rejected, have their pickup in the month. */
  pickedUp: number;
  /** For each row of the batch, the bits of `STANDING`. The rows of other months have none. */
  standing: Uint8Array;
}

export const STANDING = { kept: 1, plausible: 2, picked_up: 4, readable: 8 } as const;

export interface CleanBatch {
  model: TripModel;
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

const NO_MONTH = -1;

/** Each row's place among the months, and whether it has a pickup that is in none. */
function placeRows(pickups: Float64Array, size: number, months: readonly Month[]): [Int16Array, Uint8Array] {
  const [monthOfRow, outside] = [new Int16Array(size).fill(NO_MONTH), new Uint8Array(size)];
  months.forEach((month, index) => {
    const [start, end] = [monthStart(month), monthStart(addMonths(month, 1))];
    for (let row = 0; row < size; row++) if (pickups[row] >= start && pickups[row] < end) monthOfRow[row] = index;
  });
  for (let row = 0; row < size; row++)
    if (monthOfRow[row] === NO_MONTH && !Number.isNaN(pickups[row])) outside[row] = 1;
  return [monthOfRow, outside];
}

function applyRules(rules: readonly Rule[], input: TripValues & RowFacts, cleaning: Cleaning, held: Int32Array): void {
  rules.forEach((rule, index) => {
    const { action, limits } = settingOf(cleaning, rule);
    if (action === 'off') return;
    const holds = rule.test(input, limits);
    for (let row = 0; row < held.length; row++) if (holds(row)) held[row] |= 1 << index;
  });
  // What the other rules say of a half-read row is noise.
  if (cleaning[UNREADABLE_ROW.name].action === 'reject')
    for (const row of input.unreadable.keys()) held[row] = 1 << rules.indexOf(UNREADABLE_ROW);
}

function omitFlaggedValues({ model, trips, held, rejecting }: CleanBatch, cleaning: Cleaning): void {
  model.rules.forEach(({ name, omits }, index) => {
    if (!omits || settingOf(cleaning, { name }).action !== 'flag_and_omit') return;
    const values = numbersOf(trips, omits);
    for (let row = 0; row < held.length; row++)
      if (held[row] & (1 << index) && !(held[row] & rejecting)) values[row] = NaN;
  });
}

function hasMissing(values: Float64Array, size: number): boolean {
  for (let row = 0; row < size; row++) if (Number.isNaN(values[row])) return true;
  return false;
}

/** Rows that are in none of the months are booked under the first. */
function rowsOfMonth({ model, source, held, rejecting }: CleanBatch, monthOfRow: Int16Array, month: number): MonthRows {
  const implausible = rejecting | maskOf(model.rules, ({ harmless }) => !harmless);
  const [kept, rejected, standing] = [
    new Int32Array(held.length),
    new Int32Array(held.length),
    new Uint8Array(held.length),
  ];
  let [keptCount, rejectedCount, pickedUp] = [0, 0, 0];
  for (let row = 0; row < held.length; row++) {
    let bits = 0;
    if (monthOfRow[row] === month) {
      bits = STANDING.picked_up | STANDING.readable;
      pickedUp++;
    } else if (monthOfRow[row] !== NO_MONTH || month > 0) continue;
    const mask = held[row];
    if (mask & rejecting) rejected[rejectedCount++] = row;
    else kept[keptCount++] = row;
    standing[row] = bits | (mask & rejecting ? 0 : STANDING.kept) | (mask & implausible ? 0 : STANDING.plausible);
  }
  for (const row of source.unreadable.keys()) standing[row] &= ~STANDING.readable;
  return { kept: kept.subarray(0, keptCount), rejected: rejected.subarray(0, rejectedCount), pickedUp, standing };
}

/** Returns the function that cleans the batches of a file with these months. It reuses the derived columns. */
export function createCleaner(
  model: TripModel,
  cleaning: Cleaning,
  months: readonly Month[],
): (batch: TripBatch) => CleanBatch {
  const rejecting = maskOf(model.rules, (rule) => settingOf(cleaning, rule).action === 'reject');
  let [derived, working]: Column[][] = [[], []];
  let capacity = -1;

  return (source) => {
    const { size, unreadable } = source;
    if (size > capacity) {
      capacity = size;
      derived = Object.entries(model.derivedFields).map(([name, type]) => createColumn({ name, type }, size));
      working = model.workingColumns.map((name) => createColumn({ name, type: 'double' }, size));
    }
    const trips = { ...source.values, ...valuesByName([...derived, ...working]) } as TripValues;
    model.derive(trips, size);

    const columns = [...source.columns, ...derived];
    const held = new Int32Array(size);
    const batch: CleanBatch = { model, source, trips, columns, held, rejecting, months: [], incomplete: new Set() };
    const [monthOfRow, outsideMonths] = placeRows(trips.pickup_datetime, size, months);
    applyRules(model.rules, { ...trips, unreadable, outsideMonths }, cleaning, held);
    omitFlaggedValues(batch, cleaning);
    for (const { type, values } of columns)
      if (type !== 'string' && hasMissing(values, size)) batch.incomplete.add(values);
    batch.months = months.map((_, month) => rowsOfMonth(batch, monthOfRow, month));
    return batch;
  };
}
