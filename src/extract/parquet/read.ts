import type { DataType } from 'apache-arrow';
import { createBatch, resetBatch, type TripBatch } from '../../tlc/batch.js';
import { columnFill, storedType, type Fill } from './arrow-columns.js';
import type { ParquetFacts, ParquetSlice } from './slices.js';
import { ParquetReader } from './wasm-reader.js';

export async function inspectParquet(path: string): Promise<ParquetFacts> {
  const reader = await ParquetReader.open(path);
  try {
    const columns = reader.fields().map(({ name, type }) => ({ name, type: storedType(type as DataType) }));
    return { columns, rowGroupSizes: reader.rowGroupSizes() };
  } finally {
    reader.close();
  }
}

async function decodeColumns(slice: ParquetSlice, batch: TripBatch): Promise<Fill[]> {
  const reader = await ParquetReader.open(slice.path);
  try {
    const fills: Fill[] = [];
    for (const [index, { sourceName }] of slice.layout.columns.entries()) {
      const onUnreadable = (row: number, text: string): void => {
        const earlier = batch.unreadable.get(row);
        batch.unreadable.set(row, `${earlier ? `${earlier}; ` : ''}${sourceName}=${text}`);
      };
      fills.push(columnFill(await reader.readColumn(sourceName, slice), batch.columns[index], onUnreadable));
    }
    return fills;
  } finally {
    reader.close();
  }
}

export async function* readParquetSlice(slice: ParquetSlice, batchRows: number): AsyncGenerator<TripBatch> {
  const batch = createBatch(slice.layout.columns, batchRows);
  const fills = await decodeColumns(slice, batch);
  for (let from = 0; from < slice.rows; from += batchRows) {
    resetBatch(batch, slice.firstRow + from, Math.min(batchRows, slice.rows - from));
    for (const fill of fills) fill(from, batch.size);
    yield batch;
  }
}
