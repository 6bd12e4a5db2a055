import { ObjectId, type CreateCollectionOptions, type Db, type UUID } from 'mongodb';
import type { Settings } from '../config/schema.js';
import { settleAll } from '../support/collections.js';
import { monthKey, type ServiceMonth } from '../tlc/months.js';
import type { Store } from './connection.js';
import { parseStagingName, stagingName, tripsName, type StagingKind } from './names.js';
import { CLUSTERED, isOurClustered, listCollections, notOurs } from './ownership.js';

/** A collection to insert into. With its UUID, a late insert fails where it would bring a dropped collection back. */
export interface InsertTarget {
  name: string;
  uuidHex?: string;
  sharded?: boolean;
}

/** Where one build of a month is written until it is published. */
export interface Staging extends ServiceMonth, Record<StagingKind, InsertTarget> {
  loadId: string;
}

export async function createTripIndexes(db: Db, name: string, { indexes }: Settings): Promise<void> {
  const distinct = new Map(
    [{ pickup_datetime: 1 }, ...indexes].map((key) => [JSON.stringify(key), key as Record<string, 1 | -1>]),
  );
  await db.collection(name).createIndexes([...distinct.values()].map((key) => ({ key })));
}

async function createTarget(
  { db, sharded }: Store,
  name: string,
  options: CreateCollectionOptions,
): Promise<InsertTarget> {
  await db.createCollection(name, { ...CLUSTERED, ...options });
  if (sharded) return { name, sharded };
  const [{ info }] = await listCollections(db, { name });
  return { name, uuidHex: (info?.uuid as UUID).toHexString() };
}

export async function createStaging(
  store: Store,
  { service, month }: ServiceMonth,
  settings: Settings,
): Promise<Staging> {
  const { db } = store;
  const [published] = await listCollections(db, { name: tripsName({ service, month }) });
  if (published && !isOurClustered(published)) throw notOurs(db, published.name);

  const loadId = new ObjectId().toHexString();
  const storageEngine = settings.compression
    ? { wiredTiger: { configString: `block_compressor=${settings.compression}` } }
    : undefined;
  const [trips, rejected] = await settleAll([
    createTarget(store, stagingName('trips', { service, month }, loadId), { storageEngine }),
    createTarget(store, stagingName('rejected', { service, month }, loadId), {}),
  ]);
  if (store.sharded) {
    // While it is empty, a hashed key gets chunks on every shard at once; ids in row order would all go to one.
    await store.client
      .db('admin')
      .command({ shardCollection: `${db.databaseName}.${trips.name}`, key: { _id: 'hashed' } });
  }
  // An index that grows with the inserts costs far less than one built afterwards.
  await createTripIndexes(db, trips.name, settings);
  return { service, month, loadId, trips, rejected };
}

export async function listStaging(db: Db): Promise<(ServiceMonth & { name: string })[]> {
  const collections = await db.listCollections({ name: /^staging_/ }, { nameOnly: true }).toArray();
  return collections.flatMap(({ name }) => {
    const parsed = parseStagingName(name);
    return parsed ? [{ ...parsed, name }] : [];
  });
}

export async function dropStaging(db: Db, month: ServiceMonth): Promise<void> {
  const found = (await listStaging(db)).filter((staging) => monthKey(staging) === monthKey(month));
  await settleAll(found.map(({ name }) => db.dropCollection(name)));
}
