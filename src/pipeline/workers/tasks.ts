import type { Slice } from '../../extract/trip-file.js';
import type { Inspection, ParquetFacts } from '../../extract/parquet/slices.js';
import type * as surveys from '../../extract/surveys.js';
import type { ZoneIndex } from '../../extract/zone-index.js';
import type { Part } from '../../results/accumulator.js';
import type { Staging } from '../../store/staging.js';
import type { ErrorData } from '../../support/errors.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import type { Cleaning } from '../../transform/cleaning.js';
import type { Facts } from '../../transform/facts.js';

export interface LoadTask {
  slice: Slice;
  /** One for each of the file's months, in order. */
  stagings: Staging[];
  cleaning: Cleaning;
  zones: ZoneLookup | undefined;
  /** For a file with coordinates. */
  shapes: ZoneIndex | undefined;
  mongo: { uri: string; database: string; retrySeconds: number };
  /** On shared memory: all workers add to it, and the progress bar reads it. */
  rowsDone: Int32Array;
}

export interface SliceReport {
  threadId: number;
  months: { facts: Facts; parts: Part[] }[];
}

type Surveys = typeof surveys;

/** What a worker can be asked to do. It keeps nothing between tasks but its connection. */
export interface Tasks extends Surveys {
  inspect(file: Inspection): Promise<ParquetFacts>;
  load(task: LoadTask): Promise<SliceReport>;
}

export type TaskInput<Name extends keyof Tasks> = Parameters<Tasks[Name]>[0];
export type TaskOutput<Name extends keyof Tasks> = Awaited<ReturnType<Tasks[Name]>>;
export type Reply<Output> = { output: Output } | { error: ErrorData };
