import { setTimeout as sleep } from 'node:timers/promises';
import { dropMonth } from '../store/drop-month.js';
import { Lease, leasedMonths, LeaseLostError } from '../store/lease.js';
import { findLoad, findLoads } from '../store/loads.js';
import { finishPublishing } from '../store/publish.js';
import { deleteParts, IncompleteError } from '../store/result-parts.js';
import { dropStaging, listStaging } from '../store/staging.js';
import { messageOf, OutageError } from '../support/errors.js';
import { monthKey, monthLabel, type ServiceMonth } from '../tlc/months.js';
import { patiently, type Job } from './job.js';

export const LEASE_POLL_MS = 1000;

/** Brings a month to rest: finishes a publication or a drop that was begun, and removes what is left of any build. */
export async function tidy({ store: { db }, log }: Job, lease: Lease): Promise<void> {
  const { month } = lease;
  const load = await findLoad(db, month);
  await lease.confirm();
  if (load?.status === 'publishing') {
    log.info(`${monthLabel(month)}: finishing a publication that was cut short.`);
    await finishPublishing(db, lease, load).catch((error: unknown) => {
      if (!(error instanceof IncompleteError)) throw error;
      log.warn(`${monthLabel(month)} has to be loaded again. ${error.message}`);
    });
  } else if (load?.status === 'dropping') {
    log.info(`${monthLabel(month)}: finishing a drop that was cut short.`);
    await dropMonth(db, lease);
  }
  await dropStaging(db, month);
  await deleteParts(db, month, { $ne: load?.load_id ?? '' });
}

/** The month's lease with the month at rest, or undefined if another process is at work on it. */
export async function tryLease(job: Job, { service, month }: ServiceMonth): Promise<Lease | undefined> {
  const lease = new Lease(job.store.db, { service, month }, job.settings.lease_seconds);
  try {
    if (!(await patiently(job, () => lease.tryAcquire()))) return undefined;
    await patiently(job, () => tidy(job, lease));
    return lease;
  } catch (error) {
    await lease.release().catch(() => {});
    throw error;
  }
}

export async function waitForLease(job: Job, month: ServiceMonth): Promise<Lease> {
  for (let tries = 0; ; tries++) {
    const lease = await tryLease(job, month);
    if (lease) return lease;
    if (tries === 0) job.log.info(`Waiting for another process to finish with ${monthLabel(month)}.`);
    await sleep(LEASE_POLL_MS, undefined, { signal: job.signal });
  }
}

/** Never throws: what cannot be cleaned up now, the next run finds. After an outage it does not wait a second time. */
export async function giveBack(job: Job, lease: Lease, failure?: unknown): Promise<void> {
  const cleanUp = (): Promise<void> => tidy(job, lease).then(() => lease.release());
  try {
    await (failure instanceof OutageError ? cleanUp() : patiently(job, cleanUp));
  } catch (error) {
    lease.abandon();
    if (!(error instanceof LeaseLostError))
      job.log.warn(`The next run will clean up after ${monthLabel(lease.month)}: ${messageOf(error)}`);
  }
}

/** Tidies every month that a dead process has left something of, whether or not this job is about that month. */
export async function repair(job: Job): Promise<void> {
  const { db } = job.store;
  const [staged, leased, loads] = await patiently(job, () =>
    Promise.all([listStaging(db), leasedMonths(db), findLoads(db)]),
  );
  const suspects = [...staged, ...leased, ...loads.filter(({ status }) => status !== 'loaded')];
  for (const month of new Map(suspects.map((suspect) => [monthKey(suspect), suspect])).values()) {
    try {
      const lease = await tryLease(job, month);
      if (lease) await patiently(job, () => lease.release());
    } catch (error) {
      if (error instanceof OutageError || job.signal.aborted) throw error;
      job.reportError(`${monthLabel(month)} could not be repaired: ${messageOf(error)}`);
    }
  }
}
