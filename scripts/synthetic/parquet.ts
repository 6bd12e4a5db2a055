import {
  Float64,
  Int32,
  Int64,
  Table,
  tableToIPC,
  TimestampMicrosecond,
  Utf8,
  vectorFromArray,
  type DataType,
  type Vector,
} from 'apache-arrow';
import { Compression, Table as WasmTable, writeParquet, WriterPropertiesBuilder } from 'parquet-wasm';

export type Value = number | string | Date | null | undefined;
export type SourceRow = Record<string, Value>;

export interface ParquetOptions {
  /** Arrow types for the columns that should differ from those of the TLC's recent files. */
  types?: Record<string, DataType>;
  compression?: Compression;
  rowGroupSize?: number;
}

function typeOf(name: string, values: Value[]): DataType {
  const sample = values.find((value) => value !== null && value !== undefined);
  if (sample instanceof Date) return new TimestampMicrosecond();
  if (typeof sample === 'string') return new Utf8();
  if (/^(Vendor|..Location)ID$/.test(name)) return new Int32();
  return /^(passenger_count|RatecodeID|payment_type|trip_type)$/.test(name) ? new Int64() : new Float64();
}

function toVector(name: string, values: Value[], type = typeOf(name, values)): Vector {
  const convert = (value: NonNullable<Value>): unknown =>
    type instanceof Int64 ? BigInt(value as number) : value.valueOf();
  return vectorFromArray(
    values.map((value) => (value === null || value === undefined ? null : convert(value))),
    type,
  );
}

export function tableToParquet(
  table: Table,
  { compression = Compression.ZSTD, rowGroupSize = 1_048_576 }: ParquetOptions = {},
): Buffer {
  const properties = new WriterPropertiesBuilder().setCompression(compression).setMaxRowGroupSize(rowGroupSize).build();
  return Buffer.from(writeParquet(WasmTable.fromIPCStream(tableToIPC(table, 'stream')), properties));
}

/** The columns are those of the first row. */
export function rowsToTable(rows: readonly SourceRow[], types: ParquetOptions['types'] = {}): Table {
  const columns = Object.keys(rows[0]).map(
    (name) =>
      [
        name,
        toVector(
          name,
          rows.map((row) => row[name]),
          types[name],
        ),
      ] as const,
  );
  return new Table(Object.fromEntries(columns));
}

export const rowsToParquet = (rows: readonly SourceRow[], options: ParquetOptions = {}): Buffer =>
  tableToParquet(rowsToTable(rows, options.types), options);
