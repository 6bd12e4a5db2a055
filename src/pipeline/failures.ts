import { explainMongoError } from '../store/errors.js';
import type { Lease } from '../store/lease.js';
import { messageOf, OutageError } from '../support/errors.js';
import type { ServiceMonth } from '../tlc/months.js';
import type { Job } from './job.js';

/** A takeover or an emptied database shows itself in many ways, such as staging that has vanished. The lease knows why. */
export async function rootCause({ signal }: Job, lease: Lease, error: unknown): Promise<unknown> {
  if (error instanceof OutageError || signal.aborted) return error;
  return lease.confirm().then(() => error, explainMongoError);
}

/** Reports months as failed so that the others can go on. An outage or a stop is thrown, as it ends those too. */
export async function reportFailure(job: Job, months: readonly ServiceMonth[], error: unknown): Promise<void> {
  if (job.signal.aborted) throw error;
  for (const { service, month } of months)
    await job.report({ service, month, outcome: 'failed', error: messageOf(error) });
  if (error instanceof OutageError) throw error;
}
