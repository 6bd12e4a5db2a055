import { BSON, Double, Int32, Long } from 'mongodb';
import type { Column, NumericColumn } from '../tlc/batch.js';

/** Where a column's value sits in a document. */
interface Slot {
  values: Float64Array;
  offset: number;
}

const WRAP: Record<NumericColumn['type'], (value: number) => unknown> = {
  double: (value) => new Double(value),
  int: (value) => new Int32(value),
  date: (value) => new Date(value),
  bool: (value) => value !== 0,
};

/** After the document's length, the type byte and `_id\0`. */
const ID_OFFSET = 9;

function writeInt64(view: DataView, at: number, value: number): void {
  view.setUint32(at, value >>> 0, true);
  view.setInt32(at + 4, Math.floor(value / 2 ** 32), true);
}

/** One row as the `bson` library encodes it, which serves for every row that differs from it only in its numbers. */
export class Template {
  readonly bytes: Uint8Array;
  private readonly slots: Record<NumericColumn['type'], Slot[]> = { double: [], int: [], date: [], bool: [] };

  constructor(columns: readonly Column[], row: number, ending: object) {
    const present = columns.filter(({ values }) => values[row] !== undefined && !Number.isNaN(values[row]));
    // A Map keeps the order of names that look like numbers, which an object would not.
    const document = new Map<string, unknown>([
      ['_id', Long.ZERO],
      ...present.map(
        ({ name, type, values }) => [name, type === 'string' ? values[row] : WRAP[type](values[row])] as const,
      ),
      ...Object.entries(ending),
    ]);
    this.bytes = BSON.serialize(document, { ignoreUndefined: true });

    const [, ...elements] = BSON.onDemand.parseToElements(this.bytes);
    present.forEach(({ type, values }, index) => {
      const [, , , offset] = elements[index];
      if (type !== 'string') this.slots[type].push({ values, offset });
    });
  }

  /** Writes the document of `row` at `at`. */
  stamp(buffer: Buffer, view: DataView, at: number, row: number, id: number): void {
    const { double, int, date, bool } = this.slots;
    buffer.set(this.bytes, at);
    writeInt64(view, at + ID_OFFSET, id);
    for (let i = 0; i < double.length; i++) view.setFloat64(at + double[i].offset, double[i].values[row], true);
    for (let i = 0; i < int.length; i++) view.setInt32(at + int[i].offset, int[i].values[row], true);
    for (let i = 0; i < date.length; i++) writeInt64(view, at + date[i].offset, date[i].values[row]);
    for (let i = 0; i < bool.length; i++) view.setUint8(at + bool[i].offset, bool[i].values[row]);
  }
}
