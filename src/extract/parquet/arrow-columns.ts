import { DataType, TimeUnit, Type, type Data } from 'apache-arrow';
import { FileError } from '../../support/errors.js';
import type { Column, ColumnSpec, NumericColumn, Texts } from '../../tlc/batch.js';
import { parseNumber, parseTime } from '../text-values.js';

/** Copies `size` values from position `from` of an Arrow column to the start of a batch's column. */
export type Fill = (from: number, size: number) => void;

/** Called with the position in the batch and the text of a value that makes no sense for its field. */
export type OnUnreadable = (row: number, text: string) => void;

const MAX_DATE_MS = 8.64e15;
const TICKS_PER_MS = {
  [TimeUnit.SECOND]: 1e-3,
  [TimeUnit.MILLISECOND]: 1,
  [TimeUnit.MICROSECOND]: 1e3,
  [TimeUnit.NANOSECOND]: 1e6,
};

const isText = (type: DataType): boolean => DataType.isUtf8(type) || DataType.isLargeUtf8(type);
const isNumber = (type: DataType): boolean => DataType.isInt(type) || DataType.isFloat(type);

/** The type that an unknown column is stored as. Whole numbers become doubles, as files flip between the two. */
export function storedType(type: DataType): ColumnSpec['type'] | undefined {
  if (isText(type)) return 'string';
  if (DataType.isTimestamp(type)) return 'date';
  return isNumber(type) || DataType.isNull(type) ? 'double' : undefined;
}

const isPresent = ({ nullCount, nullBitmap }: Data, index: number): boolean =>
  nullCount === 0 || (nullBitmap[index >> 3] & (1 << (index & 7))) !== 0;

/** Reads 64-bit integers as two halves, since making a BigInt of each is ten times slower. */
function wideIntegers(values: BigInt64Array): (index: number) => number {
  const halves = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  return (index) => halves[2 * index + 1] * 2 ** 32 + (halves[2 * index] >>> 0);
}

function textReader(data: Data): (index: number) => string {
  const values = data.values as Uint8Array;
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.length);
  const offsets = data.valueOffsets as Int32Array | BigInt64Array;
  const offsetAt = offsets instanceof BigInt64Array ? wideIntegers(offsets) : (index: number): number => offsets[index];
  return (index) => {
    if (!isPresent(data, index)) return '';
    const start = offsetAt(index);
    const end = offsetAt(index + 1);
    // The one text column of most files holds a single letter.
    return end - start === 1 && bytes[start] > 32
      ? String.fromCharCode(bytes[start])
      : bytes.toString('utf8', start, end).trim();
  };
}

function fillTexts(data: Data, out: Texts): Fill {
  const textAt = textReader(data);
  return (from, size) => {
    for (let row = 0; row < size; row++) out[row] = textAt(from + row) || undefined;
  };
}

function fillParsed(data: Data, { type, values: out }: NumericColumn, onUnreadable: OnUnreadable): Fill {
  const textAt = textReader(data);
  const parse = type === 'date' ? parseTime : parseNumber;
  return (from, size) => {
    for (let row = 0; row < size; row++) {
      const value = parse(textAt(from + row));
      if (value === undefined) onUnreadable(row, textAt(from + row));
      out[row] = value ?? NaN;
    }
  };
}

function fillNumbers(data: Data, out: Float64Array): Fill {
  const values = data.values as Float64Array | BigInt64Array;
  const wideAt = values instanceof BigInt64Array && wideIntegers(values);
  const ticksPerMs = DataType.isTimestamp(data.type) && TICKS_PER_MS[data.type.unit];
  return (from, size) => {
    if (wideAt) for (let row = 0; row < size; row++) out[row] = wideAt(from + row);
    else out.set(values.subarray(from, from + size) as Float64Array);
    // Rounding to microseconds first undoes the error of holding nanoseconds in a double.
    if (ticksPerMs)
      for (let row = 0; row < size; row++) out[row] = Math.floor(Math.round((out[row] / ticksPerMs) * 1000) / 1000);
    if (data.nullCount > 0) for (let row = 0; row < size; row++) if (!isPresent(data, from + row)) out[row] = NaN;
  };
}

/** Refuses what the field's BSON type cannot hold, such as 1.5 passengers. */
function checkRange({ type, values }: NumericColumn, size: number, onUnreadable: OnUnreadable): void {
  const limit = type === 'date' ? MAX_DATE_MS : Number.MAX_VALUE;
  const whole = type === 'int';
  for (let row = 0; row < size; row++) {
    const value = values[row];
    if ((whole ? (value | 0) === value : Math.abs(value) <= limit) || Number.isNaN(value)) continue;
    onUnreadable(row, String(value));
    values[row] = NaN;
  }
}

/** Picks the way to copy this column, by the type that it has in this file. */
export function columnFill(data: Data, column: Column, onUnreadable: OnUnreadable): Fill {
  const type = data.type;
  const mismatch = (): FileError =>
    new FileError(
      `its column for ${column.name} has the type ${Type[type.typeId]}, which cannot be read as that field.`,
    );
  if (DataType.isNull(type) || data.nullCount === data.length) return () => {};
  if (column.type === 'string') {
    if (!isText(type)) throw mismatch();
    return fillTexts(data, column.values);
  }
  if (!isText(type) && !(column.type === 'date' ? DataType.isTimestamp(type) : isNumber(type))) throw mismatch();
  const fill = isText(type) ? fillParsed(data, column, onUnreadable) : fillNumbers(data, column.values);
  return (from, size) => {
    fill(from, size);
    checkRange(column, size, onUnreadable);
  };
}
