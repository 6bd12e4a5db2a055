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

/** `descriptor` is the asker's open file, which serves for all later columns. */
export type DecoderRequest = { descriptor: number } | { column: string; range: RowRange };

export interface Decoded {
  /** An Arrow stream: the file's schema, or the column's values. */
  ipc: Uint8Array;
  rowGroupSizes?: number[];
}

export type DecoderReply = Decoded | { problem: string };

/** All that parquet-wasm asks of a Blob. `fs.openAsBlob` would copy each range several times. */
function blobOf(descriptor: number): Blob {
  const slice = (start: number, end: number): Pick<Blob, 'arrayBuffer'> => ({
    arrayBuffer(): Promise<ArrayBuffer> {
      const bytes = Buffer.allocUnsafeSlow(end - start);
      const whole = readSync(descriptor, bytes, 0, bytes.length, start) === bytes.length;
      return Promise.resolve(whole ? bytes.buffer : new ArrayBuffer(0));
    },
  });
  return { size: fstatSync(descriptor).size, slice } as Blob;
}

let file: ParquetFile;

async function decode(request: DecoderRequest): Promise<Decoded> {
  if ('descriptor' in request) {
    const opened = await ParquetFile.fromFile(blobOf(request.descriptor));
    file?.free();
    file = opened;
    return {
      ipc: file.schema().intoIPCStream(),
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
  return { ipc: table.intoIPCStream() };
}

parentPort?.on('message', (request: DecoderRequest) => {
  decode(request).then(
    (decoded) => parentPort?.postMessage(decoded, [decoded.ipc.buffer as ArrayBuffer]),
    (error: unknown) => parentPort?.postMessage({ problem: messageOf(error) }),
  );
});
