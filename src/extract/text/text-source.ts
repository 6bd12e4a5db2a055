import { schemaNamed } from '../../services/index.js';
import type { NumericColumn, Texts } from '../../tlc/batch.js';
import type { FieldFacts } from '../../tlc/fields.js';
import type { ColumnSource, Fill, OnUnreadable } from '../columns/fills.js';
import { sourceZoneOf, type Layout, type MappedColumn } from '../columns/layout.js';
import { isBlank, MAX_LINE_BYTES, undefuse, unpadded } from './characters.js';
import { parseNumber, quickNumber } from './numbers.js';
import { toNewYork } from './time-zones.js';
import { parseSeconds, parseTime, quickTime, zoneInText } from './times.js';

/** Reads a value straight from its bytes. Undefined means that it must be read as text. */
export type Quick<T> = (bytes: Buffer, start: number, end: number) => T | undefined;

/** A column of text, from a CSV or from Parquet. A missing value is empty. */
export interface TextCells {
  textAt(index: number): string;
  /** Where the values lie in `bytes`, if they do. */
  spans?: { bytes: Buffer; starts: Int32Array; ends: Int32Array };
  /** Whether the format has no other way than words such as NULL to say that a text is missing. */
  isCsv?: boolean;
}

type ValueAt<T> = (index: number, row: number) => T;

interface Parser<T> {
  missing: T;
  quick?: Quick<T>;
  parse(text: string): T | undefined;
}

const BOOLEANS = new Map(Object.entries({ true: 1, false: 0 }));
/** Six bytes and their count fit into a double. */
const MAX_KEY_BYTES = 6;
const MAX_REMEMBERED = 20_000;

export const parseBoolean = (text: string): number | undefined =>
  isBlank(text) ? NaN : BOOLEANS.get(text.toLowerCase());

/** A column of codes has only a few different values, so each is parsed once. */
function remembering<T>(parse: (text: string) => T | undefined): Quick<T> {
  const known = new Map<number, T | undefined>();
  let lastKey = -1;
  let last: T | undefined;
  return (bytes, start, end) => {
    if (end - start > MAX_KEY_BYTES) return undefined;
    let key = end - start;
    for (let at = start; at < end; at++) key = key * 256 + bytes[at];
    if (key === lastKey) return last;
    lastKey = key;
    last = known.get(key);
    if (last === undefined && known.size < MAX_REMEMBERED && !known.has(key))
      known.set(key, (last = parse(bytes.toString('utf8', start, end).trim())));
    return last;
  };
}

function timeParser({ dateOrder }: Layout, sourceZone: string | undefined): Parser<number> {
  const quick: Quick<number> = (bytes, start, end) => quickTime(bytes, start, end, dateOrder);
  if (!sourceZone) return { missing: NaN, parse: (text) => parseTime(text, dateOrder), quick };
  const fromUnmarked = toNewYork(sourceZone);
  return {
    missing: NaN,
    parse(text) {
      const clock = parseTime(text, dateOrder);
      return clock === undefined ? undefined : toNewYork(sourceZone, zoneInText(text))(clock);
    },
    quick(bytes, start, end) {
      const clock = quick(bytes, start, end);
      return clock === undefined ? undefined : fromUnmarked(clock);
    },
  };
}

const asWord = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');

/** A field's codes by their names and by its other words. */
function codesByWord({ codes = {}, words = new Map<string, number>() }: Partial<FieldFacts> = {}): Map<string, number> {
  const names = Object.entries(codes).map(([code, name = '']) => [name, Number(code)] as const);
  return new Map([...names, ...words].map(([word, code]) => [asWord(word), code]));
}

function numberParser(spec: MappedColumn, layout: Layout): Parser<number> {
  const { name, type, decimalMark } = spec;
  if (type === 'bool') return { missing: NaN, parse: parseBoolean, quick: remembering(parseBoolean) };
  if (type === 'date') return timeParser(layout, sourceZoneOf(spec, layout));
  const markByte = decimalMark?.charCodeAt(0) ?? -1;
  const quick: Quick<number> = (bytes, start, end) => quickNumber(bytes, start, end, markByte);
  const facts = schemaNamed(layout.schema).fields[name];
  if (facts?.isTripSeconds)
    return { missing: NaN, parse: (text) => parseSeconds(text) ?? parseNumber(text, decimalMark), quick };
  const codes = codesByWord(facts);
  if (codes.size === 0) return { missing: NaN, parse: (text) => parseNumber(text, decimalMark), quick };
  const parse = (text: string): number | undefined => codes.get(asWord(text)) ?? parseNumber(text, decimalMark);
  const quickWord = remembering(parse);
  return {
    missing: NaN,
    parse,
    quick: (bytes, start, end) => quick(bytes, start, end) ?? quickWord(bytes, start, end),
  };
}

function textParser({ name }: MappedColumn, { isOwnExport, schema }: Layout, isCsv: boolean): Parser<string> {
  const parse = (text: string): string | undefined => {
    if (text.length > MAX_LINE_BYTES) return undefined;
    if (!isCsv) return text;
    return isOwnExport ? undefuse(text) : isBlank(text) ? '' : text;
  };
  const tidy = schemaNamed(schema).fields[name]?.tidy;
  if (!tidy) return { missing: '', parse };
  const parseTidily = (text: string): string => tidy(unpadded(parse(text) ?? ''));
  return { missing: '', parse: parseTidily, quick: remembering(parseTidily) };
}

function valueReader<T>(cells: TextCells, parser: Parser<T>, onUnreadable: OnUnreadable): ValueAt<T> {
  const fromText: ValueAt<T> = (index, row) => {
    const text = cells.textAt(index).trim();
    const value = parser.parse(text);
    if (value === undefined) onUnreadable(row, text);
    return value ?? parser.missing;
  };
  if (!cells.spans) return fromText;
  const { bytes, starts, ends } = cells.spans;
  const { missing, quick = (): undefined => undefined } = parser;
  return (index, row) =>
    starts[index] === ends[index] ? missing : (quick(bytes, starts[index], ends[index]) ?? fromText(index, row));
}

function fillNumbers(out: NumericColumn['values'], valueAt: ValueAt<number>): Fill {
  return (from, size) => {
    for (let row = 0; row < size; row++) out[row] = valueAt(from + row, row);
  };
}

function fillTexts(out: Texts, valueAt: ValueAt<string>): Fill {
  return (from, size) => {
    for (let row = 0; row < size; row++) out[row] = valueAt(from + row, row) || undefined;
  };
}

export const textSource =
  (cells: TextCells): ColumnSource =>
  ({ spec, column, layout }, onUnreadable) =>
    column.type === 'string'
      ? fillTexts(column.values, valueReader(cells, textParser(spec, layout, cells.isCsv ?? false), onUnreadable))
      : fillNumbers(column.values, valueReader(cells, numberParser(spec, layout), onUnreadable));
