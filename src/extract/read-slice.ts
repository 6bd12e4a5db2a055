import type { TripBatch } from '../tlc/batch.js';
import { readParquetSlice } from './parquet/read.js';
import type { Slice } from './trip-file.js';

/** The workers' way in: a slice of any format as batches of at most `batchRows`. */
export function readSlice(slice: Slice, batchRows: number): AsyncIterable<TripBatch> {
  return readParquetSlice(slice, batchRows);
}
