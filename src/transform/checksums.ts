import type { Column, NumericColumn, Selection, Texts } from '../tlc/batch.js';

// A column's checksum is the sum of its values' codes, modulo 2^32. Whole numbers add up the same in any order,
// and MongoDB can compute them too, so `verify` notices a change even in a field that no result uses.

export const CHECKSUM_MODULUS = 2 ** 32;

/** A number's code is 1 + its value, scaled and truncated. The 1 tells a zero from a missing value. */
export const CHECKSUM_SCALES: Record<NumericColumn['type'], number> = { double: 1e6, int: 1, date: 1, bool: 1 };

export function textCode(text: string): number {
  let code = 1;
  for (let index = 0; index < text.length; index++) code = (Math.imul(code, 31) + text.charCodeAt(index)) | 0;
  return code;
}

function numberChecksum(values: Float64Array, scale: number, rows: Selection): number {
  let sum = 0;
  for (let i = 0; i < rows.length; i++) {
    const value = values[rows[i]];
    if (!Number.isNaN(value)) sum = (sum + ((value * scale) | 0) + 1) | 0;
  }
  return sum;
}

function textChecksum(values: Texts, rows: Selection): number {
  let sum = 0;
  for (let i = 0; i < rows.length; i++) {
    const text = values[rows[i]];
    if (text !== undefined) sum = (sum + textCode(text)) | 0;
  }
  return sum;
}

export function checksumOf(column: Column, rows: Selection): number {
  const signed =
    column.type === 'string'
      ? textChecksum(column.values, rows)
      : numberChecksum(column.values, CHECKSUM_SCALES[column.type], rows);
  return signed >>> 0;
}
