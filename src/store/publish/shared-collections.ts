import { BSON, Long, type Db, type Document } from 'mongodb';
import { eachDocument } from '../../results/documents.js';
import type { Result, ResultDocument } from '../../results/result.js';
import { Tallies } from '../../results/tallies.js';
import { firstTripId, MAX_ROWS_PER_FILE, scopeOf } from '../../services/index.js';
import { settleAll, sumOf } from '../../support/collections.js';
import { codeOf, EtlError, messageOf, OutageError } from '../../support/errors.js';
import { formatBytes } from '../../support/format.js';
import { monthKey, type ServiceMonth } from '../../tlc/months.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import { REJECTED } from '../catalog/collections.js';
import { isDisplaced, prepareResult } from '../catalog/prepare.js';
import { DUPLICATE_KEY, explainMongoError } from '../connect/errors.js';
import { deleteUnderLease, insertUnderLease } from '../lease/fencing.js';
import { LeaseLostError, type Lease } from '../lease/lease.js';
import { IncompleteError, type MonthTallies } from './tallies.js';

/** Matches the trips, rejected rows or sampled trips of a month. */
export function idsOfMonth(month: ServiceMonth): Document {
  const first = firstTripId(month);
  return { _id: { $gte: Long.fromNumber(first), $lt: Long.fromNumber(first + MAX_ROWS_PER_FILE) } };
}

const countRejected = (db: Db, { service, month }: ServiceMonth): Promise<number> =>
  db.collection(REJECTED).countDocuments({ month, service });

export const deleteRejected = (db: Db, lease: Lease): Promise<void> =>
  deleteUnderLease(lease, db.collection(REJECTED), lease.month);

export async function replaceRejected(db: Db, lease: Lease, stagingName: string, rows: number): Promise<void> {
  // A copy that arrived after the lease's term did nothing, and is made again if the lease is still ours.
  for (let attempt = 1; attempt <= 2; attempt++) {
    await lease.confirm();
    await deleteRejected(db, lease);
    // "fail" makes these plain inserts, where the other modes look each id up first.
    const copy = [{ $match: lease.whileHeld() }, { $merge: { into: REJECTED, whenMatched: 'fail' } }];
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

/** Documents and their array entries. A command of this many stays far below MongoDB's 16 MB. */
const ENTRIES_PER_INSERT = 10_000;
const FIELDS_PER_ENTRY = 20;
/** MongoDB's limit, less room for the command around a document. */
const MAX_INSERT_BYTES = 16_000_000;

/** For each result, what makes a month's documents in the batches that they are inserted in. */
export type MonthDocuments = Map<Result, () => Iterable<ResultDocument[]>>;

function* inBatches(name: string, documents: Iterable<ResultDocument>): Generator<ResultDocument[]> {
  let batch: ResultDocument[] = [];
  let held = 0;
  let shape: { arrays: string[]; weight: number } | undefined;
  for (const document of documents) {
    const { arrays, weight } = (shape ??= shapeOf(document));
    const entries = weight + sumOf(arrays, (field) => (document[field] as unknown[] | null)?.length ?? 0);
    const bytes = entries > ENTRIES_PER_INSERT ? BSON.calculateObjectSize(document) : 0;
    if (bytes > MAX_INSERT_BYTES)
      throw new EtlError(
        `A document of ${name} would take ${formatBytes(bytes)}, with ${entries - 1} entries in ${arrays.join(', ')}, and MongoDB allows 16 MB. Check that the file's zone columns hold zone ids.`,
      );
    if (held > 0 && held + entries > ENTRIES_PER_INSERT) {
      yield batch;
      batch = [];
      held = 0;
    }
    batch.push(document);
    held += entries;
  }
  if (held > 0) yield batch;
}

function shapeOf(document: ResultDocument): { arrays: string[]; weight: number } {
  const fields = Object.keys(document);
  return {
    arrays: fields.filter((field) => Array.isArray(document[field])),
    weight: Math.ceil(fields.length / FIELDS_PER_ENTRY),
  };
}

/** The ids keep the documents in order, and keep a repeated insert from doubling them. */
function* withIds(own: ServiceMonth, result: Result, documents: Iterable<ResultDocument>): Generator<ResultDocument> {
  const { service, month } = own;
  let index = 0;
  for (const fields of documents) {
    const document = { _id: `${monthKey(own)}_${String(index++).padStart(7, '0')}`, service, month, ...fields };
    if (result.asked) document.month = month;
    yield document;
  }
}

/** An array in a document has at most an entry for each value of some key. */
const mayOutgrowADocument = ({ byName }: Tallies): boolean =>
  Object.values(byName).some((tally) =>
    tally.shape.keys.some((_, part) => tally.valuesOfKey(part) > ENTRIES_PER_INSERT),
  );

/** Throws if one would be too large to store. */
export function documentsOfMonth(
  month: ServiceMonth,
  stored: MonthTallies,
  zones: ZoneLookup | undefined,
): MonthDocuments {
  const all: MonthDocuments = new Map();
  const scope = scopeOf(month.service, zones);
  for (const [result, pieces] of stored) {
    const tallies = new Tallies(result.shapes).addAll(pieces, result.stored, scope);
    const batches = (): Iterable<ResultDocument[]> => {
      if (result.needsZones && !zones) return [];
      const documents = eachDocument(result, tallies, scope.terms, { zones, month: month.month });
      return inBatches(result.name, withIds(month, result, documents));
    };
    if (result.present && mayOutgrowADocument(tallies)) Array.from(batches());
    all.set(result, batches);
  }
  return all;
}

/** Returns the saved results that the server would not take, with its reasons. Those never keep the rest from being published. */
export async function replaceResults(db: Db, lease: Lease, documents: MonthDocuments): Promise<Map<Result, string>> {
  const refused = new Map<Result, string>();
  async function replace(result: Result, batches: Iterable<ResultDocument[]>): Promise<void> {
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
