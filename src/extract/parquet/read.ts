import type { Data, DataType, Field } from 'apache-arrow';
import { schemasOf } from '../../services/index.js';
import { resetBatch, type TripBatch } from '../../tlc/batch.js';
import { combinedFill, type Fill, type Target } from '../columns/fills.js';
import type { FileColumn } from '../columns/layout.js';
import { fieldsOf } from '../columns/names.js';
import { partitionSources } from '../part.js';
import { quoted } from '../text/characters.js';
import { arrowSource, describeType, textReader } from './arrow-columns.js';
import type { RowRange } from './decoder-thread.js';
import { ParquetReader } from './reader.js';
import type { Inspection, ParquetFacts, ParquetSlice } from './slices.js';

async function readAsMeant(reader: ParquetReader, name: string, range: RowRange, turn?: number): Promise<Data> {
  const data = await reader.readColumn(name, range, turn);
  const type = reader.meantTypes.get(name);
  return !type || reader.fields.some((field) => field.type === type) ? data : data.clone(type);
}

async function describeColumn(
  reader: ParquetReader,
  { name, type }: Field<DataType>,
  head?: RowRange,
): Promise<FileColumn> {
  const column = { name, ...describeType(reader.meantTypes.get(name) ?? type) };
  const types = schemasOf().map((schema) => schema.fields[fieldsOf(schema, [name])[0] ?? '']?.type);
  const isNumber = column.type === 'untyped' || column.type === 'double';
  const needsParsing = isNumber ? types.includes('date') : column.type === 'string' && !types.includes('string');
  if (!head || !needsParsing) return column;
  const textAt = textReader(await reader.readColumn(name, head));
  return { ...column, samples: Array.from({ length: head.rows }, (_, index) => textAt(index).trim()) };
}

export async function inspectParquet({ path, sampleRows }: Inspection): Promise<ParquetFacts> {
  const reader = await ParquetReader.open(path);
  try {
    const { rowGroupSizes } = reader;
    const rowGroup = rowGroupSizes.findIndex((rows) => rows > 0);
    const head =
      rowGroup < 0 ? undefined : { rowGroup, offset: 0, rows: Math.min(sampleRows, rowGroupSizes[rowGroup]) };
    const columns: FileColumn[] = [];
    for (const field of reader.fields) columns.push(await describeColumn(reader, field, head));
    return { columns, rowGroupSizes };
  } finally {
    reader.close();
  }
}

async function decode(
  reader: ParquetReader,
  slice: ParquetSlice,
  rangeIndex: number,
  batch: TripBatch,
  target: Target,
): Promise<Fill> {
  const names = target.spec.sourceNames.filter((name) => reader.fields.some((field) => field.name === name));
  const sources = partitionSources(slice, target);
  // Two ranges are in use at once: the one being loaded, and the next.
  const turn = rangeIndex % 2;
  for (const name of names) sources.push(arrowSource(await readAsMeant(reader, name, slice.ranges[rangeIndex], turn)));
  return combinedFill(target, sources, (row, text) => {
    const earlier = batch.unreadable.get(row);
    const name = names[0] ?? target.spec.name;
    batch.unreadable.set(row, `${earlier ? `${earlier}; ` : ''}${name}=${text}`);
    if (!earlier) batch.faults.set(row, `its ${name} is ${quoted(text)}`);
  });
}

/** Fills `batch` again and again. */
export async function* readParquetSlice(
  slice: ParquetSlice,
  batch: TripBatch,
  targets: readonly Target[],
): AsyncGenerator<TripBatch> {
  const capacity = batch.sourceRows.length;
  const reader = await ParquetReader.open(slice.path);
  const decodeRange = async (index: number): Promise<Fill[]> => {
    const fills: Fill[] = [];
    if (index < slice.ranges.length)
      for (const target of targets) fills.push(await decode(reader, slice, index, batch, target));
    return fills;
  };
  let upcoming = decodeRange(0);
  try {
    let { firstRow } = slice;
    for (const [index, range] of slice.ranges.entries()) {
      const fills = await upcoming;
      upcoming = decodeRange(index + 1);
      upcoming.catch(() => {}); // It is awaited in the next round, and must not count as unhandled until then.
      for (let from = 0; from < range.rows; from += capacity) {
        resetBatch(batch, firstRow + from, Math.min(capacity, range.rows - from));
        for (const fill of fills) fill(from, batch.size);
        yield batch;
      }
      firstRow += range.rows;
    }
  } finally {
    await upcoming.catch(() => {});
    reader.close();
  }
}
