// The package's single-file build, which a worker loads ten times as fast as the 130 modules of the usual one.
import { createRequire } from 'node:module';
import type * as Arrow from 'apache-arrow';

export const {
  DataType,
  DateUnit,
  makeData,
  makeVector,
  MessageReader,
  Precision,
  tableFromIPC,
  Timestamp,
  TimeUnit,
  Type,
} = createRequire(import.meta.url)('apache-arrow/Arrow.esnext.min') as typeof Arrow;

export type DataType = Arrow.DataType;
