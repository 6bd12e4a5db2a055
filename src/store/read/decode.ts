import { BSON } from 'mongodb';
import { EtlError } from '../../support/errors.js';
import { createColumn, type Column, type ColumnSpec, type NumericColumn } from '../../tlc/batch.js';
import { FLAG_SEPARATOR } from '../../transform/rules.js';
import { lists, strings } from './texts.js';

// Reads BSON (https://bsonspec.org) straight into columns. An object per trip, as the driver would build it,
// costs more than all the rest of an export.

export { FLAG_SEPARATOR };

/** Some trips, column by column. `_id` is held as a double, which is exact, and a list of rules as joined text. */
export interface Chunk {
  size: number;
  columns: Column[];
}

/** Is told of a value that has not the BSON type it was loaded with. `usable`: it still fits its column. */
export type OnRetyped = (field: string, tripId: unknown, usable: boolean) => void;

const { double: DOUBLE, string: STRING, array: ARRAY, bool: BOOL, date: DATE, int: INT, long: LONG } = BSON.BSONType;

const BSON_TYPES = { double: DOUBLE, int: INT, date: DATE, bool: BOOL, string: STRING } as const;
const OWN_TYPES = new Map<string, number>([
  ['_id', LONG],
  ['flags', ARRAY],
  ['reasons', ARRAY],
]);

/** A column, and how each of its values begins in a document. */
interface Field {
  column: Column;
  bsonType: number;
  /** The type, the name and a zero. */
  header: Buffer;
  /** The header's whole groups of four bytes. */
  words: Int32Array;
}

function fieldOf(column: Column): Field {
  const bsonType = OWN_TYPES.get(column.name) ?? BSON_TYPES[column.type];
  const header = Buffer.concat([Buffer.of(bsonType), Buffer.from(`${column.name}\0`)]);
  const words = new Int32Array(header.length >> 2).map((_, word) => header.readInt32LE(4 * word));
  return { column, bsonType, header, words };
}

function beginsAt({ header, words }: Field, view: DataView, at: number, end: number): boolean {
  if (at + header.length > end) return false;
  for (let word = 0; word < words.length; word++) if (view.getInt32(at + 4 * word, true) !== words[word]) return false;
  for (let byte = 4 * words.length; byte < header.length; byte++)
    if (view.getUint8(at + byte) !== header[byte]) return false;
  return true;
}

/** Fills in a row from a document that is just as the loader wrote it. False for any other. */
function decodeAsLoaded(bytes: Buffer, view: DataView, fields: readonly Field[], row: number): boolean {
  const start = bytes.byteOffset;
  const end = start + bytes.length - 1;
  for (let at = start + 4, index = -1; at < end;) {
    // Fields come in the order of the columns, less the missing ones, so the search is short.
    let tried = 0;
    do {
      if (tried++ === fields.length) return false;
      if (++index === fields.length) index = 0;
    } while (!beginsAt(fields[index], view, at, end));
    const { column, bsonType, header } = fields[index];
    at += header.length;
    if (column.type === 'string') {
      const length = view.getInt32(at, true);
      const from = at - start;
      column.values[row] =
        bsonType === STRING ? strings.read(bytes, from + 4, from + 3 + length) : lists.read(bytes, from, from + length);
      at += bsonType === STRING ? 4 + length : length;
    } else if (bsonType === DOUBLE) {
      column.values[row] = view.getFloat64(at, true);
      at += 8;
    } else if (bsonType === INT) {
      column.values[row] = view.getInt32(at, true);
      at += 4;
    } else if (bsonType === BOOL) {
      column.values[row] = view.getUint8(at++);
    } else {
      column.values[row] = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
      at += 8;
    }
  }
  return true;
}

const FITS: Record<NumericColumn['type'], (value: unknown) => boolean> = {
  double: (value) => typeof value === 'number',
  int: (value) => typeof value === 'number' && value === (value | 0),
  date: (value) => value instanceof Date,
  bool: (value) => typeof value === 'boolean',
};

/** The slow way, for a trip that someone has edited. Fields that they added are left out. */
function decodeEdited(bytes: Buffer, fields: readonly Field[], row: number, onRetyped: OnRetyped): void {
  const trip = BSON.deserialize(bytes);
  const types = new Map(
    Array.from(BSON.onDemand.parseToElements(bytes), ([type, nameAt, nameLength]) => [
      bytes.toString('utf8', nameAt, nameAt + nameLength),
      type,
    ]),
  );
  for (const { column, bsonType } of fields) {
    if (!types.has(column.name)) continue;
    const stored: unknown = trip[column.name];
    const value = Array.isArray(stored) ? stored.join(FLAG_SEPARATOR) : stored;
    let usable = true;
    if (column.type === 'string' && typeof value === 'string') column.values[row] = value;
    else if (column.type !== 'string' && FITS[column.type](value)) column.values[row] = Number(value);
    else usable = value === null || value === undefined;
    if (!usable || types.get(column.name) !== bsonType) onRetyped(column.name, trip._id, usable);
  }
}

const refuseUnusable: OnRetyped = (field, tripId, usable) => {
  if (usable) return;
  throw new EtlError(
    `${field} of trip ${String(tripId)} has been changed to another type. Load its month again with --force.`,
  );
};

export function decodeTrips(
  documents: readonly Buffer[],
  specs: readonly ColumnSpec[],
  onRetyped = refuseUnusable,
): Chunk {
  const columns = specs.map((spec) => createColumn(spec, documents.length));
  const fields = columns.map(fieldOf);
  let view: DataView = new DataView(new ArrayBuffer(0));
  documents.forEach((bytes, row) => {
    // The documents of a page are parts of one reply.
    if (view.buffer !== bytes.buffer) view = new DataView(bytes.buffer);
    if (!decodeAsLoaded(bytes, view, fields, row)) decodeEdited(bytes, fields, row, onRetyped);
  });
  return { size: documents.length, columns };
}
