import { BSON } from 'mongodb';

import { FLAG_SEPARATOR } from '../../transform/rules.js';

const SLOTS = 16_384;
const LONGEST_KEPT = 128;

/** Trips repeat a few texts, and recognising their bytes costs far less than making a string of them again. */
class TextCache {
  private readonly slots = new Array<{ bytes: Buffer; text: string } | undefined>(SLOTS).fill(undefined);

  constructor(private readonly parse: (bytes: Buffer) => string) {}

  read(source: Buffer, start: number, end: number): string {
    if (end - start > LONGEST_KEPT) return this.parse(source.subarray(start, end));
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + source[at]) | 0;
    const slot = hash & (SLOTS - 1);
    const known = this.slots[slot];
    if (known?.bytes.length === end - start && hasBytesAt(source, start, known.bytes)) return known.text;
    const bytes = Buffer.from(source.subarray(start, end));
    return (this.slots[slot] = { bytes, text: this.parse(bytes) }).text;
  }
}

function hasBytesAt(source: Buffer, at: number, bytes: Buffer): boolean {
  for (let index = 0; index < bytes.length; index++) if (source[at + index] !== bytes[index]) return false;
  return true;
}

export const strings = new TextCache((bytes) => bytes.toString());

/** BSON arrays of rule names, as joined text. */
export const lists = new TextCache((bytes) => Object.values(BSON.deserialize(bytes)).join(FLAG_SEPARATOR));
