import type { CreateCollectionOptions, Db, Document } from 'mongodb';
import type { Result } from '../../results/result.js';
import { resultsOf, serviceNames } from '../../services/index.js';
import { settleAll } from '../../support/collections.js';
import type { Service } from '../../tlc/months.js';
import { ignoring, NAMESPACE_EXISTS } from '../connect/errors.js';
import {
  CLUSTERED,
  isFreeOrOurs,
  LEASES,
  listCollections,
  LOADS,
  notOurs,
  REJECTED,
  RESULT_PARTS,
  RUNS,
  ZONES,
} from './collections.js';
import { recordFormat, recordResults } from './meta.js';
import { markTollZones } from './zones.js';

interface SharedCollection {
  name: string;
  /** Matches the documents that this program writes there. */
  signature: Document;
  indexes?: readonly Record<string, 1 | -1>[];
  options?: CreateCollectionOptions;
}

const KEYED_BY_MONTH = { _id: new RegExp(`^(${serviceNames().join('|')})_\\d{4}-\\d\\d(_|$)`) };

const collectionOf = ({ name, indexes = [] }: Result): SharedCollection => ({
  name,
  signature: KEYED_BY_MONTH,
  indexes: [{ month: 1, service: 1 }, ...indexes],
});

/** The collections that all months write to. */
const sharedCollections = (services: readonly Service[]): SharedCollection[] => [
  { name: LOADS, signature: KEYED_BY_MONTH },
  { name: LEASES, signature: KEYED_BY_MONTH },
  { name: RESULT_PARTS, signature: KEYED_BY_MONTH, indexes: [{ load_id: 1, result: 1 }] },
  { name: RUNS, signature: { taxi_etl_version: { $exists: true } }, indexes: [{ started_at: -1 }] },
  { name: ZONES, signature: { lookup_id: { $exists: true } } },
  {
    name: REJECTED,
    signature: { _id: { $type: 'long' }, reasons: { $exists: true } },
    indexes: [{ month: 1, service: 1 }],
    options: CLUSTERED,
  },
  ...resultsOf(services).map(collectionOf),
];

async function create(db: Db, { name, indexes = [], options }: SharedCollection, exists: boolean): Promise<void> {
  if (!exists) await db.createCollection(name, options).catch(ignoring(NAMESPACE_EXISTS));
  // Also for a collection that exists: a run may have been killed between the two steps.
  if (indexes.length > 0) await db.collection(name).createIndexes(indexes.map((key) => ({ key })));
}

/** Makes a saved result's collection, with its indexes. */
export const prepareResult = (db: Db, result: Result): Promise<void> => create(db, collectionOf(result), true);

/** Readies a database for these services. It changes nothing if a name that we need is taken by someone else's data. */
export async function prepareDatabase(db: Db, services: readonly Service[]): Promise<void> {
  const shared = sharedCollections(services);
  const existing = new Map((await listCollections(db)).map(({ name, type }) => [name, type]));
  await settleAll(
    shared
      .filter(({ name }) => existing.has(name))
      .map(async ({ name, signature }) => {
        if (existing.get(name) !== 'collection' || !(await isFreeOrOurs(db, name, signature))) throw notOurs(db, name);
      }),
  );
  await recordFormat(db);
  await Promise.all([recordResults(db, resultsOf()), markTollZones(db)]);
  await settleAll(shared.map((collection) => create(db, collection, existing.has(collection.name))));
}
