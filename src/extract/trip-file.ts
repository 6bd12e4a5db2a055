import { FileError } from '../support/errors.js';
import { MAX_ROWS_PER_FILE } from '../tlc/trip-id.js';
import { resolveLayout, type Layout } from './layout.js';
import { checkParquetEnvelope } from './parquet/envelope.js';
import { parquetSlices, type ParquetFacts, type ParquetSlice } from './parquet/slices.js';

/** A run of rows that one worker can read by itself. Plain data, so that it can be sent to a thread. */
export type Slice = ParquetSlice;

/** A source of trips as the main thread sees it, whatever its format. */
export interface TripFile {
  layout: Layout;
  /** The files on disk that it is made of. */
  paths: string[];
  /** For the progress bar. It may be an estimate that improves as slices are taken. */
  expectedRows(): number;
  /** Every row exactly once, in order. May be called again for another pass. */
  slices(workers: number): AsyncIterable<Slice> | Iterable<Slice>;
}

/** `inspect` must run in a worker, as it loads wasm. */
export async function openTripFile(path: string, inspect: (path: string) => Promise<ParquetFacts>): Promise<TripFile> {
  await checkParquetEnvelope(path);
  const { columns, rowGroupSizes } = await inspect(path);
  const layout = resolveLayout(columns);
  const rows = rowGroupSizes.reduce((sum, size) => sum + size, 0);
  if (rows === 0) throw new FileError('it has no rows.');
  if (rows > MAX_ROWS_PER_FILE)
    throw new FileError('it has over a billion rows, more than an _id can number. Split it.');
  return {
    layout,
    paths: [path],
    expectedRows: () => rows,
    slices: (workers) => parquetSlices(path, layout, rowGroupSizes, workers),
  };
}
