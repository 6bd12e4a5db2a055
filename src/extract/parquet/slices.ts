import type { FileColumn, Layout } from '../layout.js';
import type { RowRange } from './wasm-reader.js';

export interface ParquetFacts {
  columns: FileColumn[];
  rowGroupSizes: number[];
}

export interface ParquetSlice extends RowRange {
  format: 'parquet';
  path: string;
  layout: Layout;
  /** The position of the slice's first row in the whole source. */
  firstRow: number;
}

/** A worker holds its slice decoded, at about 160 bytes a row. */
const SLICE_ROWS = 262_144;
const MAX_SLICE_ROWS = 1_048_576;
/** Each slice reads its whole row group from disk, so a huge group is cut into fewer, larger slices. */
const SLICES_PER_HUGE_GROUP = 24;

/** Cuts a file into slices of nearly equal size, at least one for each worker. */
export function parquetSlices(
  path: string,
  layout: Layout,
  rowGroupSizes: readonly number[],
  workers: number,
): ParquetSlice[] {
  const rowsPerWorker = Math.ceil(rowGroupSizes.reduce((sum, rows) => sum + rows, 0) / workers);
  const slices: ParquetSlice[] = [];
  let firstRow = 0;
  rowGroupSizes.forEach((groupRows, rowGroup) => {
    const wanted = Math.min(Math.max(SLICE_ROWS, groupRows / SLICES_PER_HUGE_GROUP), MAX_SLICE_ROWS, rowsPerWorker);
    const sliceRows = Math.ceil(groupRows / Math.ceil(groupRows / wanted));
    for (let offset = 0; offset < groupRows; offset += sliceRows) {
      const rows = Math.min(sliceRows, groupRows - offset);
      slices.push({ format: 'parquet', path, layout, rowGroup, offset, rows, firstRow });
      firstRow += rows;
    }
  });
  return slices;
}
