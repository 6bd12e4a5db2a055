import type { CreateCollectionOptions, Db, Document, UUID } from 'mongodb';
import type { Settings } from '../../config/schema.js';
import { settleAll } from '../../support/collections.js';
import type { ServiceMonth } from '../../tlc/months.js';
import {
  CLUSTERED,
  isOurClustered,
  listCollections,
  notOurs,
  parseStagingName,
  stagingName,
  tripsName,
  type StagingKind,
} from '../catalog/collections.js';
import type { Store } from '../connect/connection.js';

/** A collection to insert into. With its UUID, a late insert fails where it would bring a dropped collection back. */
export interface InsertTarget {
  name: string;
  uuidHex?: string;
  sharded?: boolean;
  /** Its rows are only waiting to be copied, and are stored thousands to a document. */
  takesBundles?: boolean;
}

/** The array in a bundle. A file's column of that name is never an array. */
export const BUNDLED_ROWS = 'bundled_rows';

/** The rows of a staging collection. A month that an earlier release left half published has them without bundles. */
export const UNBUNDLE: Document[] = [
  { $project: { rows: { $cond: [{ $isArray: `$${BUNDLED_ROWS}` }, `$${BUNDLED_ROWS}`, ['$$ROOT']] } } },
  { $unwind: '$rows' },
  { $replaceWith: '$rows' },
];

/** Where one build of a month is written until it is published. */
export interface Staging extends ServiceMonth, Record<StagingKind, InsertTarget> {}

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
  loadId: string,
  settings: Settings,
): Promise<Staging> {
  const { db } = store;
  const [published] = await listCollections(db, { name: tripsName({ service, month }) });
  if (published && !isOurClustered(published)) throw notOurs(db, published.name);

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
  return { service, month, trips, rejected: { ...rejected, takesBundles: true } };
}

export async function listStaging(db: Db): Promise<(ServiceMonth & { name: string })[]> {
  const collections = await db.listCollections({ name: /^staging_/ }, { nameOnly: true }).toArray();
  return collections.flatMap(({ name }) => {
    const parsed = parseStagingName(name);
    return parsed ? [{ ...parsed, name }] : [];
  });
}

export async function dropStaging(db: Db, collections: readonly { name: string }[]): Promise<void> {
  await settleAll(collections.map(({ name }) => db.dropCollection(name)));
}

/** Changes when the server restarts or a new primary is elected. Undefined behind a `mongos`, which hides both. */
export async function serverTerm({ db, sharded }: Store): Promise<string | undefined> {
  if (sharded) return undefined;
  const { topologyVersion, electionId } = (await db.command({ hello: 1 })) as {
    topologyVersion?: { processId: unknown };
    electionId?: unknown;
  };
  return topologyVersion && JSON.stringify([topologyVersion.processId, electionId]);
}

export const countByScan = (db: Db, name: string): Promise<number> => db.collection(name).countDocuments();

/**
 * How many rows it holds. Bundles are few, and are read. Otherwise the server's running count is exact and free, unless it
 * has crashed or rolled back since the collection was made.
 */
export async function countSince(
  store: Store,
  { name, takesBundles }: InsertTarget,
  termAtCreation: string | undefined,
): Promise<number> {
  if (takesBundles) {
    const sum = { $group: { _id: null, rows: { $sum: { $size: `$${BUNDLED_ROWS}` } } } };
    return (await store.db.collection(name).aggregate<{ rows: number }>([sum]).next())?.rows ?? 0;
  }
  const running = await store.db.collection(name).estimatedDocumentCount();
  const trusted = termAtCreation !== undefined && termAtCreation === (await serverTerm(store));
  return trusted ? running : countByScan(store.db, name);
}
