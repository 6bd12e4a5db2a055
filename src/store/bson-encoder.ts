import type { Column, Selection, Texts } from '../tlc/batch.js';
import type { ServiceMonth } from '../tlc/months.js';
import { firstTripId } from '../tlc/trip-id.js';
import type { CleanBatch } from '../transform/clean.js';
import { ruleNames, type RuleMask } from '../transform/rules.js';
import { BSON } from 'mongodb';

// Writes BSON (https://bsonspec.org) straight from the columns. Building an object per row for the driver
// to serialise would cost more than everything else in the loader together.

const BSON_TYPES = { double: 0x01, string: 0x02, bool: 0x08, date: 0x09, int: 0x10, long: 0x12 } as const;
const { double: DOUBLE, string: STRING, date: DATE, int: INT } = BSON_TYPES;
/** Beyond this, the text of an unreadable row is cut. */
const MAX_RAW_CHARACTERS = 100_000;

/** A column ready to be written. `head` is its type byte and name, as 32-bit words that may overrun `headLength`. */
interface Element {
  type: number;
  head: Int32Array;
  headLength: number;
  numbers: Float64Array;
  texts: Texts;
}

export interface Encoded {
  /** Whole documents, back to back. */
  bytes: Buffer;
  count: number;
}

const NO_NUMBERS = new Float64Array(0);

function toElement(name: string, type: keyof typeof BSON_TYPES, values: Column['values']): Element {
  const bytes = Buffer.from(`${String.fromCharCode(BSON_TYPES[type])}${name}\0`);
  const padded = Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
  const head = Int32Array.from({ length: padded.length / 4 }, (_, word) => padded.readInt32LE(4 * word));
  const [numbers, texts] = values instanceof Float64Array ? [values, []] : [NO_NUMBERS, values];
  return { type: BSON_TYPES[type], head, headLength: bytes.length, numbers, texts };
}

const ID = toElement('_id', 'long', NO_NUMBERS);

/** The elements of a document, without its length and end mark. */
const elementsOf = (fields: object): Uint8Array => BSON.serialize(fields, { ignoreUndefined: true }).subarray(4, -1);

function writeHead(view: DataView, at: number, { head, headLength }: Element): number {
  for (let word = 0; word < head.length; word++) view.setInt32(at + 4 * word, head[word], true);
  return at + headLength;
}

function writeInt64(view: DataView, at: number, value: number): number {
  const high = Math.floor(value / 2 ** 32);
  view.setUint32(at, value - high * 2 ** 32, true);
  view.setInt32(at + 4, high, true);
  return at + 8;
}

function writeText(buffer: Buffer, view: DataView, at: number, text: string): number {
  // For short ASCII, a loop beats the call into native code.
  let length = 0;
  for (let code; length < text.length && (code = text.charCodeAt(length)) < 0x80; length++)
    buffer[at + 4 + length] = code;
  if (length < text.length) length = buffer.write(text, at + 4);
  view.setInt32(at, length + 1, true);
  buffer[at + 4 + length] = 0;
  return at + length + 5;
}

function writeValues(buffer: Buffer, view: DataView, at: number, elements: readonly Element[], row: number): number {
  for (let index = 0; index < elements.length; index++) {
    const element = elements[index];
    if (element.type === STRING) {
      const text = element.texts[row];
      if (text !== undefined) at = writeText(buffer, view, writeHead(view, at, element), text);
      continue;
    }
    const value = element.numbers[row];
    if (Number.isNaN(value)) continue;
    at = writeHead(view, at, element);
    if (element.type === DOUBLE) {
      view.setFloat64(at, value, true);
      at += 8;
    } else if (element.type === INT) {
      view.setInt32(at, value, true);
      at += 4;
    } else if (element.type === DATE) {
      at = writeInt64(view, at, value);
    } else {
      buffer[at++] = value;
    }
  }
  return at;
}

/** Encodes the rows of one month, either as trips or as documents of `rejected_trips`. */
export class TripEncoder {
  private readonly firstId: number;
  /** What ends a document depends only on the rules that hold, so it is encoded once for each set of them. */
  private readonly tails = new Map<RuleMask, Uint8Array>();

  constructor(
    private readonly month: ServiceMonth,
    private readonly kind: 'trips' | 'rejected',
  ) {
    this.firstId = firstTripId(month);
  }

  /** Encodes as many of `rows` as fit. That is none if the first is larger than the buffer. */
  encode(batch: CleanBatch, rows: Selection, buffer: Buffer): Encoded {
    const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
    const elements = batch.columns.map(({ name, type, values }) => toElement(name, type, values));
    const textColumns = elements.filter(({ type }) => type === STRING).map(({ texts }) => texts);
    const fixedBytes = [ID, ...elements].reduce((sum, { head }) => sum + head.byteLength + 8, 5);
    let at = 0;
    let count = 0;
    for (; count < rows.length; count++) {
      const row = rows[count];
      const tail = this.tailOf(batch, row);
      let mostBytes = fixedBytes + tail.length;
      for (const texts of textColumns) mostBytes += 3 * (texts[row]?.length ?? 0);
      if (at + mostBytes > buffer.length) break;

      const start = at;
      at = writeInt64(view, writeHead(view, at + 4, ID), this.firstId + batch.source.sourceRows[row]);
      at = writeValues(buffer, view, at, elements, row);
      for (let index = 0; index < tail.length; index++) buffer[at++] = tail[index];
      buffer[at++] = 0;
      view.setInt32(start, at - start, true);
    }
    return { bytes: buffer.subarray(0, at), count };
  }

  private tailOf({ held, rejecting, source: { unreadable } }: CleanBatch, row: number): Uint8Array {
    const mask = held[row];
    const raw = unreadable.size > 0 ? unreadable.get(row) : undefined;
    const known = raw === undefined && this.tails.get(mask);
    if (known) return known;

    const flags = mask & ~rejecting ? ruleNames(mask & ~rejecting) : undefined;
    const rejection = this.kind === 'rejected' && { month: this.month.month, reasons: ruleNames(mask & rejecting) };
    const tail = elementsOf({
      service: this.month.service,
      flags,
      ...rejection,
      raw: raw?.slice(0, MAX_RAW_CHARACTERS),
    });
    if (raw === undefined) this.tails.set(mask, tail);
    return tail;
  }
}
