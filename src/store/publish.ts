import type { Db } from 'mongodb';
import { settleAll } from '../support/collections.js';
import { secondsSince } from '../support/format.js';
import { countByScan } from './counts.js';
import { DUPLICATE_KEY, ignoring } from './errors.js';
import { LeaseLostError, type Lease } from './lease.js';
import { loadsOf, type Load } from './loads.js';
import { setDropped } from './meta.js';
import { stagingName, tripsName } from './names.js';
import { isOurClustered, listCollections, notOurs } from './ownership.js';
import { countRejected, replaceRejected } from './rejected.js';
import { deleteResults, insertResults } from './result-documents.js';
import { IncompleteError, readAccumulator } from './result-parts.js';
import { refreshViews } from './views.js';
import { findLookup } from './zones.js';

/** The point of no return. All that the month needs is in MongoDB by now, so any process can finish from here. */
export async function beginPublishing(db: Db, lease: Lease, load: Load): Promise<void> {
  const written = loadsOf(db).replaceOne({ _id: load._id, lease: lease.token }, load, { upsert: true });
  if (!(await written.catch(ignoring(DUPLICATE_KEY)))) throw new LeaseLostError();
}

const exists = async (db: Db, name: string): Promise<boolean> => (await listCollections(db, { name })).length > 0;

async function swapInTrips(db: Db, load: Load): Promise<void> {
  const staged = stagingName('trips', load, load.load_id);
  if (await exists(db, staged)) {
    const [old] = await listCollections(db, { name: tripsName(load) });
    if (old && !isOurClustered(old)) throw notOurs(db, old.name);
    await db.collection(staged).rename(tripsName(load), { dropTarget: true });
  } else if (!(await exists(db, tripsName(load))) || (await countByScan(db, tripsName(load))) !== load.rows_loaded) {
    throw new IncompleteError('Its trips are not all there.');
  }
}

async function swapInRejected(db: Db, load: Load): Promise<void> {
  await replaceRejected(db, load, stagingName('rejected', load, load.load_id));
  if ((await countRejected(db, load)) !== load.rows_rejected)
    throw new IncompleteError('Its rejected rows are not all there.');
}

/** Takes a month from `publishing` to `loaded`. Every step can be repeated, so this also finishes a killed run's work. */
export async function finishPublishing(db: Db, lease: Lease, load: Load): Promise<void> {
  const startedAt = Date.now();
  // Staging is dropped only after `loaded`. If someone has removed it, nothing shows that the trips are this load's.
  if (!(await exists(db, stagingName('rejected', load, load.load_id))))
    throw new IncompleteError('Its staging is gone.');
  const [totals, zones] = await Promise.all([readAccumulator(db, load), findLookup(db, load.lookup_id)]);

  await lease.confirm();
  await swapInTrips(db, load);
  await refreshViews(db);

  await lease.confirm();
  await settleAll([
    swapInRejected(db, load),
    deleteResults(db, load).then(() => insertResults(db, load, totals, zones)),
  ]);
  await setDropped(db, load, false);

  const done = { status: 'loaded', loaded_at: new Date(), 'timings.publish_seconds': secondsSince(startedAt) } as const;
  const { matchedCount } = await loadsOf(db).updateOne({ _id: load._id, lease: lease.token }, { $set: done });
  if (matchedCount === 0) throw new LeaseLostError();
}
