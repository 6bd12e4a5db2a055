import { BSON, Long, type Db, type Document } from 'mongodb';
import { monthDocuments } from '../../results/documents.js';
import type { Result, ResultDocument } from '../../results/result.js';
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

/** A month's documents of each result, in the batches that they are inserted in. */
export type MonthDocuments = Map<Result, ResultDocument[][]>;

function inBatches(name: string, documents: readonly ResultDocument[]): ResultDocument[][] {
  const arrays = Object.keys(documents[0] ?? {}).filter((field) => Array.isArray(documents[0][field]));
  const weight = Math.ceil(Object.keys(documents[0] ?? {}).length / FIELDS_PER_ENTRY);
  const batches: ResultDocument[][] = [];
  let held = Infinity;
  for (const document of documents) {
    const entries = weight + sumOf(arrays, (field) => (document[field] as unknown[] | null)?.length ?? 0);
    if (held + entries > ENTRIES_PER_INSERT) {
      batches.push([]);
      held = 0;
    }
    batches[batches.length - 1].push(document);
    held += entries;
    const bytes = entries > ENTRIES_PER_INSERT ? BSON.calculateObjectSize(document) : 0;
    if (bytes > MAX_INSERT_BYTES)
      throw new EtlError(
        `A document of ${name} would take ${formatBytes(bytes)}, with ${entries - 1} entries in ${arrays.join(', ')}, and MongoDB allows 16 MB. Check that the file's zone columns hold zone ids.`,
      );
  }
  return batches;
}

/** Throws if one is too large to store. The ids keep the documents in order, and keep a repeated insert from doubling them. */
export function documentsOfMonth(
  { service, month }: ServiceMonth,
  tallies: MonthTallies,
  zones: ZoneLookup | undefined,
): MonthDocuments {
  const all: MonthDocuments = new Map();
  for (const [result, pieces] of tallies) {
    const fields = result.needsZones && !zones ? [] : monthDocuments(result, pieces, scopeOf(service, zones), month);
    const idOf = (index: number): string => `${monthKey({ service, month })}_${String(index).padStart(7, '0')}`;
    const documents = fields.map((own, index) => ({
      _id: idOf(index),
      service,
      month,
      ...own,
      ...(result.asked && { month }),
    }));
    all.set(result, inBatches(result.name, documents));
  }
  return all;
}

/** Returns the saved results that the server would not take, with its reasons. Those never keep the rest from being published. */
export async function replaceResults(db: Db, lease: Lease, documents: MonthDocuments): Promise<Map<Result, string>> {
  const refused = new Map<Result, string>();
  async function replace(result: Result, batches: readonly ResultDocument[][]): Promise<void> {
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
  await settleAll(Array.from(documents, ([result, batches]) => replace(result, batches)));
  return refused;
}
