import { numbersOf, type Column, type Selection } from '../tlc/batch.js';
import type { CodeNames } from '../tlc/fields.js';
import { addChecksum, addChecksums, type Checksum } from './checksums.js';
import { missingIn, type CleanBatch, type MonthRows, type TripModel } from './clean.js';
import { magnitudesOf, medianOf, type Magnitudes } from './magnitudes.js';
import { ruleNames } from './rules.js';

/** Only counts above zero are present. */
export type Counts = Record<string, number>;

/** What `loads` tells about a month's rows. The facts of parts of a file add up to the facts of the whole. */
export interface Facts {
  rows_read: number;
  rows_loaded: number;
  rows_rejected: number;
  /** Rows that each rule holds for, kept or not. */
  rules: Counts;
  /** Rows without a value, for each column of the file. */
  missing_values: Counts;
  /** Field → code → rows. */
  unknown_codes: Record<string, Counts>;
  rejected_negative_total: number;
  checksums: Record<string, Checksum>;
  /** Of the kept trips. The record has only their medians, as `typical`. */
  magnitudes?: Partial<Record<keyof Typical, Magnitudes>>;
}

/** The medians of the positive values, where a service has any. */
export type Typical = Partial<Record<'total' | 'distance', number>>;

type TripMagnitudes = NonNullable<Facts['magnitudes']>;

/** Keeps a column of garbage from swelling the record. Further codes are counted as `other`. */
const MAX_UNKNOWN_CODES = 50;
/** Above every code of the TLC's. */
const CODE_TABLE_SIZE = 256;

export const emptyFacts = (): Facts => ({
  rows_read: 0,
  rows_loaded: 0,
  rows_rejected: 0,
  rules: {},
  missing_values: {},
  unknown_codes: {},
  rejected_negative_total: 0,
  checksums: {},
});

function addCount(counts: Counts, key: string, count: number): void {
  if (count > 0) counts[key] = (counts[key] ?? 0) + count;
}

function addUnknownCode(facts: Facts, field: string, code: string, count: number): void {
  const codes = (facts.unknown_codes[field] ??= {});
  addCount(codes, code in codes || Object.keys(codes).length < MAX_UNKNOWN_CODES ? code : 'other', count);
}

function countRules(counts: Counts, { model, held }: CleanBatch, rows: Selection): void {
  const masks = new Map<number, number>();
  for (let i = 0; i < rows.length; i++) {
    const mask = held[rows[i]];
    if (mask !== 0) masks.set(mask, (masks.get(mask) ?? 0) + 1);
  }
  for (const [mask, count] of masks) {
    for (const name of ruleNames(model.rules, mask)) addCount(counts, name, count);
  }
}

function countMissing({ type, values }: Column, rows: Selection): number {
  let count = 0;
  if (type === 'string') for (let i = 0; i < rows.length; i++) count += Number(values[rows[i]] === undefined);
  else for (let i = 0; i < rows.length; i++) count += Number(Number.isNaN(values[rows[i]]));
  return count;
}

function countUnknownCodes(facts: Facts, field: string, codes: Float64Array, known: CodeNames, rows: Selection): void {
  const isKnown = new Uint8Array(CODE_TABLE_SIZE);
  for (const code of Object.keys(known)) isKnown[Number(code)] = 1;
  for (let i = 0; i < rows.length; i++) {
    const code = codes[rows[i]];
    if (code >= 0 && code < CODE_TABLE_SIZE ? isKnown[code | 0] === 0 : !Number.isNaN(code))
      addUnknownCode(facts, field, String(code), 1);
  }
}

export const magnitudesOfTrips = (
  { total, distance }: TripModel,
  valuesOf: (field: string) => Float64Array,
  rows: Selection,
): TripMagnitudes => ({
  ...(total && { total: magnitudesOf(valuesOf(total), rows) }),
  ...(distance && { distance: magnitudesOf(valuesOf(distance), rows) }),
});

export const typicalOf = ({ total = {}, distance = {} }: TripMagnitudes): Typical => ({
  total: medianOf(total),
  distance: medianOf(distance),
});

function addMagnitudes(facts: Facts, part: TripMagnitudes = {}): void {
  for (const name of ['total', 'distance'] as const) {
    for (const [step, count] of Object.entries(part[name] ?? {}))
      addCount(((facts.magnitudes ??= {})[name] ??= {}), step, count);
  }
}

export function countRows(facts: Facts, { kept, rejected }: MonthRows): void {
  facts.rows_read += kept.length + rejected.length;
  facts.rows_loaded += kept.length;
  facts.rows_rejected += rejected.length;
}

export function observe(facts: Facts, batch: CleanBatch, month: MonthRows, storesTrips: boolean): void {
  const { model, source, trips, columns } = batch;
  const { kept, rejected } = month;
  countRows(facts, month);
  const isWholeBatch = kept.length + rejected.length === source.size;
  for (const column of source.columns) {
    const missing = column.type === 'string' ? undefined : missingIn(batch, column.values);
    const isKnown = missing === 0 || (missing !== undefined && isWholeBatch);
    addCount(
      facts.missing_values,
      column.name,
      isKnown ? missing : countMissing(column, kept) + countMissing(column, rejected),
    );
  }
  for (const rows of [kept, rejected]) {
    countRules(facts.rules, batch, rows);
    for (const { name, type, values } of source.columns) {
      const codes = Object.hasOwn(model.fields, name) && model.fields[name].codes;
      if (codes && type !== 'string') countUnknownCodes(facts, name, values, codes, rows);
    }
  }
  const totals = model.total === undefined ? undefined : numbersOf(trips, model.total);
  if (totals) for (const row of rejected) if (totals[row] < 0) facts.rejected_negative_total += totals[row];
  addMagnitudes(
    facts,
    magnitudesOfTrips(model, (field) => numbersOf(trips, field), kept),
  );
  if (storesTrips) addChecksums(facts.checksums, columns, kept, source.sourceRows);
  else for (const { name, type } of columns) facts.checksums[name] ??= { type };
}

export function mergeFacts(into: Facts, part: Facts): void {
  for (const total of ['rows_read', 'rows_loaded', 'rows_rejected', 'rejected_negative_total'] as const) {
    into[total] += part[total];
  }
  for (const counts of ['rules', 'missing_values'] as const) {
    for (const [key, count] of Object.entries(part[counts])) addCount(into[counts], key, count);
  }
  for (const [field, codes] of Object.entries(part.unknown_codes)) {
    for (const [code, count] of Object.entries(codes)) addUnknownCode(into, field, code, count);
  }
  addMagnitudes(into, part.magnitudes);
  for (const [name, checksum] of Object.entries(part.checksums)) addChecksum(into.checksums, name, checksum);
}
