import type { Column, NumericColumn, Selection, Texts } from '../tlc/batch.js';

// A column's checksum is the sum of its values' codes, modulo 2^32. Whole numbers add up the same in any order,
// so `verify` notices a change even in a field that no result uses.

export interface Checksum {
  type: Column['type'];
  /** A month without trips has no sums. */
  sum?: number;
  /** Each code times its row's weight, which changes when two trips swap a value. Release 0.1.0 did not store it. */
  sum_by_row?: number;
}

type Sums = [sum: number, sumByRow: number];

/** A number's code is 1 + its value, scaled and truncated. The 1 tells a zero from a missing value. */
export const CHECKSUM_SCALES: Record<NumericColumn['type'], number> = { double: 1e6, int: 1, date: 1, bool: 1 };

export function textCode(text: string): number {
  let code = 1;
  for (let index = 0; index < text.length; index++) code = (Math.imul(code, 31) + text.charCodeAt(index)) | 0;
  return code;
}

/** Scrambled as in MurmurHash3, so that two swaps do not cancel out, and odd, so that it wipes out no code. */
export function rowWeight(sourceRow: number): number {
  let bits = Math.imul(sourceRow ^ (sourceRow >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) | 1;
}

function numberSums(values: Float64Array, scale: number, rows: Selection, weights: Int32Array): Sums {
  let sum = 0;
  let byRow = 0;
  for (let i = 0; i < rows.length; i++) {
    const value = values[rows[i]];
    if (Number.isNaN(value)) continue;
    const code = (((value * scale) | 0) + 1) | 0;
    sum = (sum + code) | 0;
    byRow = (byRow + Math.imul(code, weights[i])) | 0;
  }
  return [sum, byRow];
}

function textSums(values: Texts, rows: Selection, weights: Int32Array): Sums {
  let sum = 0;
  let byRow = 0;
  for (let i = 0; i < rows.length; i++) {
    const text = values[rows[i]];
    if (text === undefined) continue;
    const code = textCode(text);
    sum = (sum + code) | 0;
    byRow = (byRow + Math.imul(code, weights[i])) | 0;
  }
  return [sum, byRow];
}

export function addChecksum(totals: Record<string, Checksum>, name: string, part: Checksum): void {
  const { sum = 0, sum_by_row = 0 } = totals[name] ?? {};
  if (part.sum === undefined) return void (totals[name] = part);
  totals[name] = {
    type: part.type,
    sum: (sum + part.sum) >>> 0,
    sum_by_row: (sum_by_row + (part.sum_by_row ?? 0)) >>> 0,
  };
}

/** Adds these rows of a batch to the checksum of each column. */
export function addChecksums(
  totals: Record<string, Checksum>,
  columns: readonly Column[],
  rows: Selection,
  sourceRows: Float64Array,
): void {
  const weights = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) weights[i] = rowWeight(sourceRows[rows[i]]);
  for (const { name, type, values } of columns) {
    const [sum, sum_by_row] =
      type === 'string' ? textSums(values, rows, weights) : numberSums(values, CHECKSUM_SCALES[type], rows, weights);
    addChecksum(totals, name, { type, sum, sum_by_row });
  }
}
