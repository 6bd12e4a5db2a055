import { Long, type Db, type Document } from 'mongodb';
import type { Result } from '../../results/result.js';
import { firstTripId, MAX_ROWS_PER_FILE } from '../../services/index.js';
import { settleAll } from '../../support/collections.js';
import { codeOf, messageOf, OutageError } from '../../support/errors.js';
import type { ServiceMonth } from '../../tlc/months.js';
import { REJECTED } from '../catalog/collections.js';
import { isDisplaced, prepareResult } from '../catalog/prepare.js';
import { DUPLICATE_KEY, explainMongoError } from '../connect/errors.js';
import type { MonthDocuments } from '../encode/result-encoder.js';
import { deleteUnderLease, insertUnderLease } from '../lease/fencing.js';
import { LeaseLostError, type Lease } from '../lease/lease.js';
import { UNBUNDLE } from './staging.js';
import { IncompleteError } from './tallies.js';

/** Matches the trips, rejected rows or sampled trips of a month. */
export function idsOfMonth(month: ServiceMonth): Document {
  const first = firstTripId(month);
  return { _id: { $gte: Long.fromNumber(first), $lt: Long.fromNumber(first + MAX_ROWS_PER_FILE) } };
}

const countRejected = (db: Db, { service, month }: ServiceMonth): Promise<number> =>
  db.collection(REJECTED).countDocuments({ month, service });

export const deleteRejected = (db: Db, lease: Lease): Promise<void> =>
  deleteUnderLease(lease, db.collection(REJECTED), lease.month);

/** The month's old rows must be gone. */
export async function copyRejected(db: Db, lease: Lease, stagingName: string, rows: number): Promise<void> {
  // A copy that arrived after the lease's term did nothing, and is made again if the lease is still ours.
  for (let attempt = 1; attempt <= 2; attempt++) {
    if (attempt > 1) await lease.confirm().then(() => deleteRejected(db, lease));
    // "fail" makes these plain inserts, where the other modes look each id up first.
    const copy = [{ $match: lease.whileHeld() }, ...UNBUNDLE, { $merge: { into: REJECTED, whenMatched: 'fail' } }];
    await db.collection(stagingName).aggregate(copy).toArray();
    if ((await countRejected(db, lease.month)) === rows) return;
  }
  throw new IncompleteError('Its rejected rows are not all there.');
}

export async function deleteResults(db: Db, lease: Lease, results: readonly Result[]): Promise<void> {
  await settleAll(
    results.map(async (result) => {
      if (result.asked && (await isDisplaced(db, result))) return;
      await deleteUnderLease(lease, db.collection(result.name), lease.month);
    }),
  );
}

/** Returns the saved results that the server would not take, with its reasons. Those never keep the rest from being published. */
export async function replaceResults(db: Db, lease: Lease, documents: MonthDocuments): Promise<Map<Result, string>> {
  const refused = new Map<Result, string>();
  async function replace(result: Result, batches: Iterable<Uint8Array>): Promise<void> {
    try {
      if (result.asked) await lease.confirm().then(() => prepareResult(db, result));
      await deleteResults(db, lease, [result]);
      for (const batch of batches) await insertUnderLease(lease, result.name, batch);
    } catch (error) {
      const cause = explainMongoError(error);
      const isOverlap = codeOf(error) === DUPLICATE_KEY && messageOf(error).includes(' _id_ ');
      if (!result.asked || cause instanceof LeaseLostError || cause instanceof OutageError || isOverlap) throw error;
      refused.set(result, messageOf(cause));
      await deleteResults(db, lease, [result]);
    }
  }
  await settleAll(Array.from(documents, ([result, batches]) => replace(result, batches())));
  return refused;
}
