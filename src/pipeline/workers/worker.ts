// The entry point of the worker threads.
import { inspectParquet } from '../../extract/parquet/read.js';
import * as surveys from '../../extract/surveys.js';
import { toErrorData } from '../../support/errors.js';
import { loadSlice } from './load-slice.js';
import type { Reply, Tasks } from './tasks.js';

const TASKS: Tasks = { inspect: inspectParquet, ...surveys, load: loadSlice };

export default async function runTask({ name, input }: { name: keyof Tasks; input: never }): Promise<Reply<unknown>> {
  try {
    return { output: await TASKS[name](input) };
  } catch (error) {
    // The worker has done its own retrying.
    return { error: { ...toErrorData(error), retryable: false } };
  }
}
