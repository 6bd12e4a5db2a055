import { Long, type Db, type Document } from 'mongodb';
import type { ServiceMonth } from '../tlc/months.js';
import { firstTripId, MAX_ROWS_PER_FILE } from '../tlc/trip-id.js';
import { deleteUnderLease } from './fencing.js';
import type { Lease } from './lease.js';
import { REJECTED } from './names.js';

/** Matches the trips, rejected rows or sampled trips of a month. */
export function idsOfMonth(month: ServiceMonth): Document {
  const first = firstTripId(month);
  return { _id: { $gte: Long.fromNumber(first), $lt: Long.fromNumber(first + MAX_ROWS_PER_FILE) } };
}

export const countRejected = (db: Db, { service, month }: ServiceMonth): Promise<number> =>
  db.collection(REJECTED).countDocuments({ month, service });

export const deleteRejected = (db: Db, lease: Lease): Promise<void> =>
  deleteUnderLease(lease, db.collection(REJECTED), lease.month);

export async function replaceRejected(db: Db, lease: Lease, stagingName: string): Promise<void> {
  await deleteRejected(db, lease);
  // "fail" makes these plain inserts, where the other modes look each id up first.
  await db
    .collection(stagingName)
    .aggregate([{ $merge: { into: REJECTED, whenMatched: 'fail' } }])
    .toArray();
}
