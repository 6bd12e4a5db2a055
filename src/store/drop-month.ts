import type { Db } from 'mongodb';
import { monthKey } from '../tlc/months.js';
import { LeaseLostError, type Lease } from './lease.js';
import { loadsOf } from './loads.js';
import { setDropped } from './meta.js';
import { FARE_MODELS, TRIP_SAMPLE, tripsName } from './names.js';
import { isOurClustered, listCollections } from './ownership.js';
import { deleteRejected, idsOfMonth } from './rejected.js';
import { deleteResults } from './result-documents.js';
import { deleteParts } from './result-parts.js';
import { refreshViews } from './views.js';

/** Removes a month and all that was derived from it. Its record goes last, so the next run can finish a killed drop. */
export async function dropMonth(db: Db, lease: Lease): Promise<void> {
  const { month } = lease;
  const record = { _id: monthKey(month), lease: lease.token };
  await lease.confirm();
  const { matchedCount } = await loadsOf(db).updateOne(record, { $set: { status: 'dropping' } });
  if (matchedCount === 0 && (await loadsOf(db).countDocuments({ _id: record._id })) > 0) throw new LeaseLostError();
  await setDropped(db, month, true);

  const [trips] = await listCollections(db, { name: tripsName(month) });
  if (trips && isOurClustered(trips)) await db.dropCollection(trips.name);
  await refreshViews(db);

  await lease.confirm();
  await deleteRejected(db, month);
  await deleteResults(db, month);
  await deleteParts(db, month, { $ne: '' });
  await db.collection(TRIP_SAMPLE).deleteMany({ ...idsOfMonth(month), weight: { $exists: true } });
  await db.collection(FARE_MODELS).deleteMany({ source_months: monthKey(month) });
  await loadsOf(db).deleteOne(record);
}
