// Finds the pages of a column that is written as the TLC writes them: flat, in gzip or zstd, plain or by a dictionary.
// Reading those here takes a third of the general decoder's time. Anything else is left to that, and so is a doubt.
import { fstatSync, readSync } from 'node:fs';
import zlib from 'node:zlib';
import type { FileMetaData, ParquetType } from 'hyparquet';
import { parquetMetadata } from 'hyparquet/src/metadata.js';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ZSTDDecoder } from 'zstddec';
import { sumOf } from '../../support/collections.js';

export interface Page {
  holds: 'dictionary' | 'keys' | 'values';
  /** Its rows, or the entries of a dictionary. */
  count: number;
  /** Whether it begins by telling which of its rows have a value. */
  hasLevels: boolean;
  read(): Uint8Array;
}

/** `PageHeader` of parquet.thrift, whose fields have numbers for names. */
interface PageHeader {
  field_1: number;
  field_2: number;
  field_3: number;
  field_5?: { field_1: number; field_2: number; field_3: number };
  field_7?: { field_1: number; field_2: number };
}

const ENCODING = { plain: 0, plainDictionary: 2, runs: 3, runsDictionary: 8 };
const MAX_HEADER_BYTES = 1024;
const MAX_PAGE_BYTES = 2 ** 26;
const FOOTER_END_BYTES = 8;

type Inflater = (bytes: Uint8Array, size: number) => Uint8Array;
type ZlibCall = (bytes: Uint8Array, options: zlib.ZlibOptions) => Uint8Array;

/** Node has its own from 22.15, which is faster. */
const nativeZstd = (zlib as { zstdDecompressSync?: ZlibCall }).zstdDecompressSync;
const zstd = new ZSTDDecoder();

/**
 * Where it finds `fetch`, the decoder loads its wasm through that. Fetching detaches a buffer, after which V8 checks
 * every typed-array access of the thread for that, and all its loops are slower.
 */
async function startZstd(): Promise<void> {
  if (nativeZstd) return;
  const fetch = Object.getOwnPropertyDescriptor(globalThis, 'fetch');
  Reflect.deleteProperty(globalThis, 'fetch');
  const started = zstd.init();
  if (fetch) Object.defineProperty(globalThis, 'fetch', fetch);
  return started;
}

const inOneChunk =
  (inflate: ZlibCall): Inflater =>
  (bytes, size) =>
    inflate(bytes, { chunkSize: size + 64, maxOutputLength: size + 1 });

const INFLATERS: Partial<Record<string, Inflater>> = {
  GZIP: inOneChunk(zlib.gunzipSync),
  ZSTD: nativeZstd
    ? inOneChunk(nativeZstd)
    : (bytes, size) => (size === 0 ? new Uint8Array() : zstd.decode(bytes, size)),
};

let scratch = Buffer.allocUnsafeSlow(0);

/** Lasts until the next call. A new buffer for every page would set off a full garbage collection for every few hundred. */
export function scratchBytes(length: number): Buffer<ArrayBuffer> {
  if (scratch.length < length) scratch = Buffer.allocUnsafeSlow(2 * length);
  return scratch.subarray(0, length);
}

function readAt(descriptor: number, start: number, length: number): Buffer {
  const bytes = scratchBytes(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, start));
}

export function readFooter(descriptor: number): FileMetaData | undefined {
  try {
    const { size } = fstatSync(descriptor);
    const length = readAt(descriptor, size - FOOTER_END_BYTES, 4).readUInt32LE() + FOOTER_END_BYTES;
    return parquetMetadata(readAt(descriptor, size - length, length), { geoparquet: false });
  } catch {
    return undefined;
  }
}

function describePage(
  { field_5: data, field_7: dictionary }: PageHeader,
  isOptional: boolean,
): Omit<Page, 'read'> | undefined {
  if (dictionary && [ENCODING.plain, ENCODING.plainDictionary].includes(dictionary.field_2))
    return { holds: 'dictionary', count: dictionary.field_1, hasLevels: false };
  if (!data || (isOptional && data.field_3 !== ENCODING.runs)) return undefined;
  const hasKeys = [ENCODING.plainDictionary, ENCODING.runsDictionary].includes(data.field_2);
  if (!hasKeys && data.field_2 !== ENCODING.plain) return undefined;
  return { holds: hasKeys ? 'keys' : 'values', count: data.field_1, hasLevels: isOptional };
}

/** The pages of a column in one row group, if it has one of the `types` and they are all of the usual kinds. */
export async function findPages(
  descriptor: number,
  { schema, row_groups }: FileMetaData,
  { name, rowGroup, types }: { name: string; rowGroup: number; types: readonly ParquetType[] },
): Promise<Page[] | undefined> {
  const { columns, num_rows } = row_groups[rowGroup];
  const index = schema.findIndex((element, at) => at > 0 && element.name === name) - 1;
  const chunk = columns[index]?.meta_data;
  const inflate = chunk && INFLATERS[chunk.codec];
  const isFlat = schema.length === columns.length + 1 && schema[index + 1].repetition_type !== 'REPEATED';
  if (!inflate || !isFlat || !types.includes(chunk.type)) return undefined;
  const pages: Page[] = [];
  try {
    if (chunk.codec === 'ZSTD') await startZstd();
    let at = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
    for (const end = at + Number(chunk.total_compressed_size); at < end;) {
      const head = readAt(descriptor, at, MAX_HEADER_BYTES);
      const reader = { view: new DataView(head.buffer, 0, head.length), offset: 0 };
      const header = deserializeTCompactProtocol(reader) as unknown as PageHeader;
      const [start, size, stored] = [at + reader.offset, header.field_2, header.field_3];
      const page = describePage(header, schema[index + 1].repetition_type === 'OPTIONAL');
      at = start + stored;
      if (!page || at > end || ![size, stored, page.count].every((one) => one >= 0 && one <= MAX_PAGE_BYTES))
        return undefined;
      function read(): Uint8Array {
        const bytes = (inflate as Inflater)(readAt(descriptor, start, stored), size);
        if (bytes.length !== size) throw new RangeError('a page cannot be decompressed');
        return bytes;
      }
      pages.push({ ...page, read });
    }
  } catch {
    return undefined;
  }
  const rows = sumOf(pages, ({ holds, count }) => (holds === 'dictionary' ? 0 : count));
  return rows === Number(num_rows) && pages.findLastIndex(({ holds }) => holds === 'dictionary') < 1
    ? pages
    : undefined;
}
