// The only module that reads with parquet-wasm, in a thread of its own beside each worker. Once wasm memory has
// grown in a thread, V8 checks every typed-array access there for a detached buffer, which slows its loops by a third.
import { fstatSync, readSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { ParquetFile, wasmMemory, type Table } from 'parquet-wasm';
import { messageOf } from '../../support/errors.js';

export interface RowRange {
  rowGroup: number;
  /** From the start of the row group. */
  offset: number;
  rows: number;
}

/**
 * `descriptor` is the asker's open file, which serves for all later columns. `isPlain` reads it by Parquet's types alone.
 * A column's values are overwritten by the next request with the same `slot`. `width` is the size of a plain number.
 */
export type DecoderRequest =
  { descriptor: number; isPlain: boolean } | { column: string; range: RowRange; slot: number; width?: number };

export interface Decoded {
  /** An Arrow stream of the file's schema or of the column; or, with `nullCount`, plain numbers and then their validity bits. */
  bytes: Uint8Array;
  nullCount?: number;
  rowGroupSizes?: number[];
  metadata?: Map<string, string>;
}

export type DecoderReply = Decoded | { problem: string };

const ROOM_TO_GROW = 1.25;

/** All that parquet-wasm asks of a Blob. `fs.openAsBlob` would copy each range several times. */
function blobOf(descriptor: number, hidesSchema: () => boolean): Blob {
  const slice = (start: number, end: number): Pick<Blob, 'arrayBuffer'> => ({
    arrayBuffer(): Promise<ArrayBuffer> {
      const bytes = Buffer.allocUnsafeSlow(end - start);
      const whole = readSync(descriptor, bytes, 0, bytes.length, start) === bytes.length;
      // The reader has no option to ignore the writer's Arrow schema, so its key is changed.
      const key = hidesSchema() ? bytes.lastIndexOf('ARROW:schema') : -1;
      if (key >= 0) bytes.write('arrow', key);
      return Promise.resolve(whole ? bytes.buffer : new ArrayBuffer(0));
    },
  });
  return { size: fstatSync(descriptor).size, slice } as Blob;
}

let file: ParquetFile;
const slots: SharedArrayBuffer[] = [];

/** Handing over fresh buffers would set off a full garbage collection in the worker for every few of them. */
function share(slot: number, bytes: Uint8Array, more: Uint8Array = new Uint8Array()): Uint8Array {
  const length = bytes.length + more.length;
  if (!(slots[slot]?.byteLength >= length)) slots[slot] = new SharedArrayBuffer(Math.ceil(length * ROOM_TO_GROW));
  const shared = new Uint8Array(slots[slot], 0, length);
  shared.set(bytes);
  shared.set(more, bytes.length);
  return shared;
}

/** Where the `ArrowArray` of Arrow's C data interface has its members, with 32-bit pointers. */
const ARRAY = { length: 0, nullCount: 8, offset: 16, buffers: 40, children: 44 };

/** Takes numbers from where they were decoded, which saves the two copies that an Arrow stream costs. */
function shareNumbers(table: Table, rows: number, width: number, slot: number): Decoded {
  const stream = table.intoFFI();
  try {
    const batch = stream.numArrays() === 1 ? stream.arrayAddr(0) : undefined;
    const memory = wasmMemory().buffer;
    const wordAt = (address: number): number => new DataView(memory).getUint32(address, true);
    const array = batch && wordAt(wordAt(batch + ARRAY.children));
    if (!array || wordAt(array + ARRAY.length) !== rows || wordAt(array + ARRAY.offset) !== 0)
      throw new Error('a column is short of rows');
    const nullCount = wordAt(array + ARRAY.nullCount);
    const buffers = wordAt(array + ARRAY.buffers);
    const validity = new Uint8Array(memory, wordAt(buffers), nullCount === 0 ? 0 : Math.ceil(rows / 8));
    return { bytes: share(slot, new Uint8Array(memory, wordAt(buffers + 4), rows * width), validity), nullCount };
  } finally {
    stream.free();
  }
}

async function decode(request: DecoderRequest): Promise<Decoded> {
  if ('descriptor' in request) {
    let hidesSchema = request.isPlain;
    const opened = await ParquetFile.fromFile(blobOf(request.descriptor, () => hidesSchema));
    hidesSchema = false;
    file?.free();
    file = opened;
    return {
      bytes: file.schema().intoIPCStream(),
      metadata: file.metadata().fileMetadata().keyValueMetadata() as Map<string, string>,
      rowGroupSizes: file
        .metadata()
        .rowGroups()
        .map((group) => group.numRows()),
    };
  }
  const { rowGroup, offset, rows } = request.range;
  const table = await file.read({
    columns: [request.column],
    rowGroups: [rowGroup],
    offset,
    limit: rows,
    batchSize: rows,
  });
  if (request.width) return shareNumbers(table, rows, request.width, request.slot);
  return { bytes: share(request.slot, table.intoIPCStream()) };
}

parentPort?.on('message', (request: DecoderRequest) => {
  decode(request).then(
    (decoded) => parentPort?.postMessage(decoded),
    (error: unknown) => parentPort?.postMessage({ problem: messageOf(error) }),
  );
});
