import { compile } from '../support/compile.js';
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
import { maskOf, settingOf, UNREADABLE_ROW, wordsOf, type Cleaning, type Rule, type RuleMask } from './rules.js';

/** The part of a schema that turns a file's rows into trips. */
export interface TripModel<Values = TripValues> {
  /** What is read from source files, in the order it is stored. */
  fields: Fields;
  /** What `derive` fills in, to be stored after the fields. */
  derivedFields: Readonly<Record<string, FieldType>>;
  /** Numbers that `derive` fills in for the rules and results, and that are not stored. */
  workingColumns: readonly string[];
  /** A missing input is NaN, and so makes its outputs missing by itself. It may leave out what is not needed. */
  derive(values: Values, size: number, isNeeded: (column: string) => boolean): void;
  /** At most 31. */
  rules: readonly Rule[];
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
  /** What `missingIn` has counted so far. */
  missing: Map<Float64Array, number>;
  /** The rules that hold for each row. */
  held: Int32Array;
  /** Those of the rules that reject. */
  rejecting: RuleMask;
  /** In the order of the file's months. */
  months: MonthRows[];
}

const NO_MONTH = -1;

/** Each row's place among the months. */
function placeRows(pickups: Float64Array, size: number, months: readonly Month[]): Int16Array {
  const monthOfRow = new Int16Array(size).fill(NO_MONTH);
  for (const [index, month] of months.entries()) {
    const [start, end] = [monthStart(month), monthStart(addMonths(month, 1))];
    for (let row = 0; row < size; row++) if (pickups[row] >= start && pickups[row] < end) monthOfRow[row] = index;
  }
  return monthOfRow;
}

type RuleLoop = (
  columns: TripValues,
  monthOfRow: Int16Array,
  limits: Record<string, number>[],
  held: Int32Array,
) => void;

/** One loop for all the rules that are on. A loop each, with a call for each row, takes four times as long. */
function compileRules({ fields, derivedFields, workingColumns, rules }: TripModel, cleaning: Cleaning): RuleLoop {
  const known = [...Object.keys({ ...fields, ...derivedFields }), ...workingColumns];
  const active = [...rules.entries()].filter(([, rule]) => settingOf(cleaning, rule).action !== 'off');
  const read = known.filter((name) => active.some(([, { holds }]) => wordsOf(holds).includes(name)));
  const limits = active.flatMap(([index, rule]) => Object.keys(rule.limits ?? {}).map((name) => ({ index, name })));
  const test = ([index, { holds }]: [number, Rule]): string =>
    `{ ${limits.map((limit) => (limit.index === index ? `const ${limit.name} = ${limit.name}_${index};` : '')).join(' ')} if (${holds}) mask |= ${1 << index}; }`;
  return compile<RuleLoop>(
    ['columns', 'months', 'limits', 'held'],
    [
      ...read.map((name) => `const all_${name} = columns.${name};`),
      ...limits.map(({ index, name }) => `const ${name}_${index} = +limits[${index}].${name};`),
      'for (let row = 0; row < held.length; row++) {',
      ...read.map((name) => `const ${name} = all_${name}[row];`),
      'const monthOfRow = months[row]; let mask = 0;',
      ...active.map(test),
      'held[row] = mask; }',
    ],
  );
}

function markUnreadable({ model, source, held }: CleanBatch, cleaning: Cleaning): void {
  const { action } = settingOf(cleaning, UNREADABLE_ROW);
  const bit = action === 'off' ? 0 : 1 << model.rules.indexOf(UNREADABLE_ROW);
  // What the other rules say of a half-read row is noise.
  for (const row of source.unreadable.keys()) held[row] = action === 'reject' ? bit : held[row] | bit;
}

function omitFlaggedValues({ model, trips, held, rejecting }: CleanBatch, cleaning: Cleaning): void {
  model.rules.forEach(({ name, omits }, index) => {
    if (!omits || settingOf(cleaning, { name }).action !== 'flag_and_omit') return;
    const values = numbersOf(trips, omits);
    for (let row = 0; row < held.length; row++)
      if (held[row] & (1 << index) && !(held[row] & rejecting)) values[row] = NaN;
  });
}

/** How many of the batch's rows lack a value in a numeric column. Most columns lack none, and later steps need not look. */
export function missingIn({ missing, source: { size } }: CleanBatch, values: Float64Array): number {
  let count = missing.get(values);
  if (count !== undefined) return count;
  count = 0;
  for (let row = 0; row < size;) {
    // A sum is missing if any of its parts is, and one test for four values is twice as fast.
    if (row + 3 < size && !Number.isNaN(values[row] + values[row + 1] + values[row + 2] + values[row + 3])) row += 4;
    else for (const end = Math.min(row + 4, size); row < end; row++) count += +Number.isNaN(values[row]);
  }
  missing.set(values, count);
  return count;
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
  needed?: readonly string[],
): (batch: TripBatch) => CleanBatch {
  const rejecting = maskOf(model.rules, (rule) => settingOf(cleaning, rule).action === 'reject');
  const applyRules = compileRules(model, cleaning);
  const limits = model.rules.map((rule) => ({ ...rule.limits, ...settingOf(cleaning, rule).limits }));
  let [derived, working]: Column[][] = [[], []];
  let capacity = -1;

  return (source) => {
    const { size } = source;
    if (size > capacity) {
      capacity = size;
      derived = Object.entries(model.derivedFields).map(([name, type]) => createColumn({ name, type }, size));
      working = model.workingColumns.map((name) => createColumn({ name, type: 'double' }, size));
    }
    // A spread would give the object a new hidden class each time, and undo the optimising of the loops that read it.
    const trips = Object.fromEntries(
      Object.entries({ ...source.values, ...valuesByName([...derived, ...working]) }),
    ) as TripValues;
    model.derive(trips, size, (column) => needed?.includes(column) ?? true);

    const columns = [...source.columns, ...derived];
    const held = new Int32Array(size);
    const batch: CleanBatch = { model, source, trips, columns, held, rejecting, months: [], missing: new Map() };
    const monthOfRow = placeRows(trips.pickup_datetime, size, months);
    applyRules(trips, monthOfRow, limits, held);
    markUnreadable(batch, cleaning);
    omitFlaggedValues(batch, cleaning);
    batch.months = months.map((_, month) => rowsOfMonth(batch, monthOfRow, month));
    return batch;
  };
}
