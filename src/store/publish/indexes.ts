import { availableParallelism } from 'node:os';
import type { Db, IndexDescription } from 'mongodb';
import type { Settings } from '../../config/schema.js';
import { schemaOf } from '../../services/index.js';
import { storedFieldNames } from '../../services/schema.js';
import { messageOf, OutageError } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { monthLabel, type ServiceMonth } from '../../tlc/months.js';
import { isOurClustered, listCollections, tripsName } from '../catalog/collections.js';
import { explainMongoError, ignoring, NAMESPACE_NOT_FOUND } from '../connect/errors.js';
import { commandOn } from '../lease/fencing.js';

const UNAUTHORIZED = 13;
const LARGE_MONTH_ROWS = 1_000_000;
const FEW_CORES = 4;

/**
 * Building them afterwards is less work for the server, but takes one core. That pays only where cores are short, and the
 * next month keeps the others busy.
 */
export function indexesComeFirst(
  { index_build }: Pick<Settings, 'index_build'>,
  { rows, isFollowed }: { rows: number; isFollowed: boolean },
  cores = availableParallelism(),
): boolean {
  if (index_build !== 'auto') return index_build === 'first';
  return !isFollowed || rows < LARGE_MONTH_ROWS || cores > FEW_CORES;
}

/** Those of the `indexes` setting whose fields the service has, named as MongoDB would name them. */
function tripIndexes({ service }: ServiceMonth, settings: Settings): IndexDescription[] {
  const fields = storedFieldNames(schemaOf(service));
  const chosen = settings.indexes.filter((key) => Object.keys(key).every((field) => fields.includes(field)));
  const byName = new Map([{ pickup_datetime: 1 }, ...chosen].map((key) => [Object.entries(key).flat().join('_'), key]));
  return [...byName].map(([name, key]) => ({ name, key: key as Record<string, 1 | -1> }));
}

async function createIndexes(db: Db, name: string, indexes: readonly IndexDescription[]): Promise<void> {
  const [trips] = await listCollections(db, { name });
  if (trips && isOurClustered(trips)) await commandOn(db, trips, 'createIndexes', { indexes });
}

/** Needs no lease: it does nothing to a collection that is dropped or replaced meanwhile. */
export const addTripIndexes = (
  db: Db,
  month: ServiceMonth,
  settings: Settings,
  collection = tripsName(month),
): Promise<void> => createIndexes(db, collection, tripIndexes(month, settings));

/** Gives a month's new trips the indexes that someone has made on its old ones. One that cannot be built is only told of. */
export async function carryIndexesOver(db: Db, month: ServiceMonth, staged: string, log: Log): Promise<void> {
  const indexesOf = async (name: string): Promise<IndexDescription[]> =>
    ((await db.collection(name).listIndexes().toArray().catch(ignoring(NAMESPACE_NOT_FOUND))) ??
      []) as IndexDescription[];
  const listed = await Promise.all([indexesOf(tripsName(month)), indexesOf(staged)]).catch(ignoring(UNAUTHORIZED));
  if (!listed)
    return log.warn(
      `${monthLabel(month)} loses any index that was made on it by hand, as the MongoDB user lacks listIndexes.`,
    );
  const [old, present] = listed;
  for (const index of old.filter(({ name }) => !present.some((other) => other.name === name))) {
    await createIndexes(db, staged, [index]).catch((error: unknown) => {
      if (explainMongoError(error) instanceof OutageError) throw error;
      log.warn(
        `${monthLabel(month)} loses its index ${index.name} on ${JSON.stringify(index.key)}, which the new trips do not allow: ${messageOf(error)}`,
      );
    });
  }
}
