import * as surveys from '../extract/identify/surveys.js';
import { inspectParquet } from '../extract/parquet/read.js';
import type { Inspection, ParquetFacts } from '../extract/parquet/slices.js';
import { toErrorData, type ErrorData } from '../support/errors.js';
import { buildSlice, type SliceReport, type SliceTask } from './month/build-slice.js';

type Surveys = typeof surveys;

/** What a worker can be asked to do. It keeps nothing between tasks but its connection. */
export interface Tasks extends Surveys {
  inspect(file: Inspection): Promise<ParquetFacts>;
  build(task: SliceTask): Promise<SliceReport>;
}

export type TaskInput<Name extends keyof Tasks> = Parameters<Tasks[Name]>[0];
export type TaskOutput<Name extends keyof Tasks> = Awaited<ReturnType<Tasks[Name]>>;
export type Reply<Output> = { output: Output } | { error: ErrorData };

// The entry point of the worker threads.

const TASKS: Tasks = { inspect: inspectParquet, ...surveys, build: buildSlice };

export default async function runTask({ name, input }: { name: keyof Tasks; input: never }): Promise<Reply<unknown>> {
  try {
    return { output: await TASKS[name](input) };
  } catch (error) {
    // The worker has done its own retrying.
    return { error: { ...toErrorData(error), retryable: false } };
  }
}
