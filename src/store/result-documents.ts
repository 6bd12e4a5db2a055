import type { Db } from 'mongodb';
import { RESULTS, resultsFor, type Accumulator } from '../results/accumulator.js';
import { settleAll } from '../support/collections.js';
import { monthKey, type ServiceMonth } from '../tlc/months.js';
import type { ZoneLookup } from '../tlc/zones.js';
import { deleteUnderLease } from './fencing.js';
import type { Lease } from './lease.js';

export async function deleteResults(db: Db, lease: Lease): Promise<void> {
  await settleAll(RESULTS.map(({ name }) => deleteUnderLease(lease, db.collection(name), lease.month)));
}

/** The ids keep a month's documents in order, and keep a repeated insert from doubling them. */
export async function insertResults(
  db: Db,
  { service, month }: ServiceMonth,
  totals: Accumulator,
  zones: ZoneLookup | undefined,
): Promise<void> {
  await settleAll(
    resultsFor(zones).map(async (result) => {
      const documents = result.documents(totals.stateOf(result), { zones }).map((fields, index) => ({
        _id: `${monthKey({ service, month })}_${String(index).padStart(7, '0')}`,
        service,
        month,
        ...fields,
      }));
      if (documents.length > 0) await db.collection<{ _id: string }>(result.name).insertMany(documents);
    }),
  );
}
