// The only module that reads with parquet-wasm, in a thread of its own beside each worker. Once wasm memory has
// grown in a thread, V8 checks every typed-array access there for a detached buffer, which slows its loops by a third.
import { fstatSync, readSync } from 'node:fs';
import { parentPort } from 'node:worker_threads';
import { ParquetFile } from 'parquet-wasm';
import { messageOf } from '../../support/errors.js';

export interface RowRange {
  rowGroup: number;
  /** From the start of the row group. */
  offset: number;
  rows: number;
}

/**
 * `descriptor` is the asker's open file, which serves for all later columns. `isPlain` reads it by Parquet's types alone.
 * A column's values are overwritten by the next request with the same `slot`.
 */
export type DecoderRequest =
  { descriptor: number; isPlain: boolean } | { column: string; range: RowRange; slot: number };

export interface Decoded {
  /** An Arrow stream: the file's schema, or the column's values. */
  ipc: Uint8Array;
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
function share(bytes: Uint8Array, slot: number): Uint8Array {
  if (!(slots[slot]?.byteLength >= bytes.length))
    slots[slot] = new SharedArrayBuffer(Math.ceil(bytes.length * ROOM_TO_GROW));
  const shared = new Uint8Array(slots[slot], 0, bytes.length);
  shared.set(bytes);
  return shared;
}

async function decode(request: DecoderRequest): Promise<Decoded> {
  if ('descriptor' in request) {
    let hidesSchema = request.isPlain;
    const opened = await ParquetFile.fromFile(blobOf(request.descriptor, () => hidesSchema));
    hidesSchema = false;
    file?.free();
    file = opened;
    return {
      ipc: file.schema().intoIPCStream(),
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
  return { ipc: share(table.intoIPCStream(), request.slot) };
}

parentPort?.on('message', (request: DecoderRequest) => {
  decode(request).then(
    (decoded) => parentPort?.postMessage(decoded),
    (error: unknown) => parentPort?.postMessage({ problem: messageOf(error) }),
  );
});
