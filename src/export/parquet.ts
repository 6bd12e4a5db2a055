import {
  Compression,
  Encoding,
  Table,
  transformParquetStream,
  writeParquet,
  WriterPropertiesBuilder,
  type RecordBatch,
  type WriterProperties,
} from 'parquet-wasm';
import type { Chunk } from '../store/read/decode.js';
import { VERSION } from '../support/package.js';
import { createColumn, type ColumnSpec } from '../tlc/batch.js';
import { toArrow } from './arrow.js';
import { ID } from './columns.js';

/** The writer holds one row group, so these bound its memory. */
const ROW_GROUP_ROWS = 2 ** 19;
const ROW_GROUP_CELLS = 2 ** 24;

const writerProperties = (columns: number): WriterProperties =>
  new WriterPropertiesBuilder()
    .setCreatedBy(`taxi-etl version ${VERSION}`)
    .setCompression(Compression.ZSTD)
    .setMaxRowGroupSize(Math.min(ROW_GROUP_ROWS, Math.ceil(ROW_GROUP_CELLS / columns)))
    // Ids count upwards, so their differences take next to no room.
    .setColumnDictionaryEnabled(ID, false)
    .setColumnEncoding(ID, Encoding.DELTA_BINARY_PACKED)
    .build();

function toRecordBatch(chunk: Chunk): RecordBatch {
  const table = Table.fromIPCStream(toArrow(chunk));
  const batch = table.recordBatch(0) as RecordBatch;
  table.free();
  return batch;
}

export async function* toParquetBytes(
  specs: readonly ColumnSpec[],
  source: AsyncGenerator<Chunk>,
): AsyncGenerator<Uint8Array> {
  let next = await source.next();
  if (next.done) {
    // The streaming writer takes its schema from the first batch, and there is none.
    const empty = toArrow({ size: 0, columns: specs.map((spec) => ({ ...spec, ...createColumn(spec, 0) })) });
    yield writeParquet(Table.fromIPCStream(empty), writerProperties(specs.length));
    return;
  }

  // An error in either of its streams would make the wasm writer panic or hang. So whatever goes wrong, its input
  // ends in the ordinary way and its output is read to the end.
  let failure: { error: unknown } | undefined;
  let abandoned = false;
  const batches = new ReadableStream<RecordBatch>({
    async pull(controller): Promise<void> {
      try {
        if (next.done || abandoned) return controller.close();
        const batch = toRecordBatch(next.value);
        controller.enqueue(batch);
        next = await source.next();
      } catch (error) {
        failure = { error };
        controller.close();
      }
    },
  });
  const output = (
    (await transformParquetStream(batches, writerProperties(specs.length))) as ReadableStream<Uint8Array>
  ).getReader();
  try {
    for (let piece = await output.read(); !piece.done; piece = await output.read()) yield piece.value;
  } finally {
    abandoned = true;
    while (!(await output.read()).done);
    await source.return(undefined);
  }
  if (failure) throw failure.error;
}
