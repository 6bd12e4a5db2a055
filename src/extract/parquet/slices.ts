import { sumOf } from '../../support/collections.js';
import type { FileColumn } from '../layout.js';
import type { Part, PartFile, SliceBase } from '../part.js';
import type { RowRange } from './decoder-thread.js';

export interface Inspection {
  path: string;
  sampleRows: number;
}

export interface ParquetFacts {
  columns: FileColumn[];
  rowGroupSizes: number[];
}

export interface ParquetSlice extends SliceBase {
  format: 'parquet';
  path: string;
  /** A piece of a row group, or several small groups. They are decoded one after another. */
  ranges: RowRange[];
}

/** A worker holds a range decoded, at about 160 bytes a row. */
const SLICE_ROWS = 262_144;
const MAX_SLICE_ROWS = 1_048_576;
/** Each slice reads its whole row group from disk, so a huge group is cut into fewer, larger slices. */
const SLICES_PER_HUGE_GROUP = 24;

/** Cuts a file into slices of nearly equal size, at least one for each worker. */
export function sliceRanges(rowGroupSizes: readonly number[], workers: number): RowRange[][] {
  const rowsPerWorker = Math.ceil(sumOf(rowGroupSizes, Number) / workers);
  const slices: RowRange[][] = [];
  let room = 0;
  rowGroupSizes.forEach((groupRows, rowGroup) => {
    const wanted = Math.min(Math.max(SLICE_ROWS, groupRows / SLICES_PER_HUGE_GROUP), MAX_SLICE_ROWS, rowsPerWorker);
    const sliceRows = Math.ceil(groupRows / Math.ceil(groupRows / wanted));
    for (let offset = 0; offset < groupRows; offset += sliceRows) {
      const rows = Math.min(sliceRows, groupRows - offset);
      if (rows > room) {
        slices.push([]);
        room = wanted;
      }
      slices[slices.length - 1].push({ rowGroup, offset, rows });
      room -= rows;
    }
  });
  return slices;
}

export const parquetPart = (
  { path, partition }: PartFile,
  { columns, rowGroupSizes }: ParquetFacts,
): Part<ParquetSlice> => ({
  columns,
  expectedRows: () => sumOf(rowGroupSizes, Number),
  *slices(layout, firstRow, workers) {
    for (const ranges of sliceRanges(rowGroupSizes, workers)) {
      const rows = sumOf(ranges, (range) => range.rows);
      yield { format: 'parquet', path, layout, partition, ranges, firstRow, rows };
      firstRow += rows;
    }
  },
});
