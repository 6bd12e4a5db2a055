// The entry point of the worker threads.
import { inspectParquet } from '../../extract/parquet/read.js';
import { readSlice } from '../../extract/read-slice.js';
import type { Slice } from '../../extract/trip-file.js';
import { toErrorData } from '../../support/errors.js';
import { DAY_MS } from '../../tlc/time.js';
import { BATCH_ROWS, loadSlice } from './load-slice.js';
import type { Reply, Tasks } from './tasks.js';

async function survey(slice: Slice): Promise<Map<number, number>> {
  const pickupsByDay = new Map<number, number>();
  for await (const { size, values } of readSlice(slice, BATCH_ROWS)) {
    for (const pickup of values.pickup_datetime.subarray(0, size)) {
      const day = Math.floor(pickup / DAY_MS);
      if (!Number.isNaN(day)) pickupsByDay.set(day, (pickupsByDay.get(day) ?? 0) + 1);
    }
  }
  return pickupsByDay;
}

const TASKS: Tasks = { inspect: inspectParquet, survey, load: loadSlice };

export default async function runTask({ name, input }: { name: keyof Tasks; input: never }): Promise<Reply<unknown>> {
  try {
    return { output: await TASKS[name](input) };
  } catch (error) {
    // The worker has done its own retrying.
    return { error: { ...toErrorData(error), retryable: false } };
  }
}
