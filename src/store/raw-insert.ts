import { BSON, MongoBulkWriteError, MongoServerError, UUID, type Db, type Document } from 'mongodb';
import { EtlError, FileError } from '../support/errors.js';
import type { Encoded } from './bson-encoder.js';
import { DURABLE_ON_WIRE } from './client.js';
import { asDocumentSequence } from './driver-internals.js';
import { COLLECTION_REPLACED, DUPLICATE_KEY } from './errors.js';
import type { InsertTarget } from './staging.js';

interface WriteError {
  code: number;
  errmsg?: string;
}

/** One durable write before staging is counted covers all earlier inserts, but only those on the same shard. */
const writeConcernFor = ({ sharded }: InsertTarget): Document => (sharded ? DURABLE_ON_WIRE : { w: 1 });

export const FAST_PATH_WORKS = asDocumentSequence !== undefined;

/** `db.command` reports failed writes in its reply, and does not throw. */
function throwWriteErrors(errors: readonly WriteError[], resent: boolean): void {
  // Ids are deterministic, so in a batch that is sent again a duplicate is a row that got through the first time.
  const error = errors.find(({ code }) => code !== DUPLICATE_KEY || !resent);
  if (error?.code === DUPLICATE_KEY) throw new FileError('two of its rows have the same _id.');
  if (error?.code === COLLECTION_REPLACED)
    throw new EtlError('Its staging collection was removed while it was being filled. Run again.');
  if (error) throw new MongoServerError({ code: error.code, message: error.errmsg });
}

export async function insertDecoded(
  db: Db,
  target: InsertTarget,
  { bytes, count }: Encoded,
  resent: boolean,
): Promise<void> {
  const documents: Document[] = [];
  BSON.deserializeStream(bytes, 0, count, documents, 0, { promoteValues: false });
  try {
    await db.collection(target.name).insertMany(documents, { ordered: false, writeConcern: writeConcernFor(target) });
  } catch (error) {
    const errors = error instanceof MongoBulkWriteError ? [error.writeErrors].flat() : [];
    if (errors.length === 0) throw error;
    throwWriteErrors(errors, resent);
  }
}

export async function insertEncoded(db: Db, target: InsertTarget, encoded: Encoded, resent: boolean): Promise<void> {
  if (!asDocumentSequence) return insertDecoded(db, target, encoded, resent);
  const reply = await db.command({
    insert: target.name,
    documents: asDocumentSequence(encoded.bytes),
    ordered: false,
    writeConcern: writeConcernFor(target),
    ...(target.uuidHex && { collectionUUID: new UUID(target.uuidHex) }),
  });
  throwWriteErrors([reply.writeErrors ?? [], reply.writeConcernError ?? []].flat() as WriteError[], resent);
}
