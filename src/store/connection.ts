import {
  MongoClient,
  MongoNetworkError,
  MongoServerSelectionError,
  ReadConcern,
  type Db,
  type MongoClientOptions,
} from 'mongodb';
import type { Context } from '../config/context.js';
import { codeOf, messageOf, OutageError, UsageError } from '../support/errors.js';
import { startEmbedded } from './embedded/server.js';
import { explainMongoError } from './errors.js';
import { checkFormat } from './meta.js';

export interface Store {
  client: MongoClient;
  db: Db;
  /** May hold a password. */
  uri: string;
  embedded: boolean;
  /** The server is a `mongos`. */
  sharded: boolean;
}

/** Journalled, and on a majority of a replica set. It also makes every earlier write to that server durable. */
export const DURABLE = { w: 'majority', journal: true, wtimeoutMS: 300_000 } as const;

/** The same, as a command spells it. */
export const DURABLE_ON_WIRE = { w: DURABLE.w, j: true, wtimeout: DURABLE.wtimeoutMS } as const;

const MONGODB_6_WIRE_VERSION = 17;
const SERVER_WAIT_MS = 4000;

export const hostsOf = (uri: string): string => uri.replace(/^[^/]*\/\/(.*@)?/, '').replace(/[/?].*/, '');

/** The URI has the last word on any of the options. */
export function createClient(uri: string, options: MongoClientOptions = {}): MongoClient {
  const defaults = Object.entries({ serverSelectionTimeoutMS: SERVER_WAIT_MS, ...options });
  const notInUri = defaults.filter(([name]) => !new RegExp(`[?&]${name}=`, 'i').test(uri));
  try {
    return new MongoClient(uri, { appName: 'taxi-etl', ignoreUndefined: true, ...Object.fromEntries(notInUri) });
  } catch (error) {
    // Some of the driver's messages quote the URI, or a piece of it that may be a piece of the password.
    const cause = uri.includes('@') ? 'special characters in a password must be percent-encoded' : messageOf(error);
    throw new UsageError(`Bad value for "mongodb_uri": it is not a valid MongoDB URI (${cause}).`);
  }
}

function explainConnectError(error: unknown, uri: string): unknown {
  const unreachable =
    error instanceof MongoServerSelectionError ||
    error instanceof MongoNetworkError ||
    typeof codeOf(error) === 'string';
  if (!unreachable) return explainMongoError(error);
  return new OutageError(
    `Cannot reach MongoDB at ${hostsOf(uri)}: ${messageOf(error)}. Check that it is running and that the URI is right, ` +
      'or leave --mongodb-uri and MONGODB_URI unset to use the embedded server.',
  );
}

async function connect(context: Context, options: MongoClientOptions): Promise<Store> {
  const { mongodb_uri, database } = context.settings;
  const uri = mongodb_uri ?? (await startEmbedded(context));
  const client = createClient(uri, options);
  try {
    // Whatever the URI asks for: a check must see what was just written, and a record must last.
    const db = client.db(database, {
      readPreference: 'primary',
      readConcern: new ReadConcern('local'),
      writeConcern: DURABLE,
    });
    await client.connect();
    const hello = await db.command({ hello: 1 });
    if (Number(hello.maxWireVersion) < MONGODB_6_WIRE_VERSION)
      throw new OutageError('This MongoDB is too old. Use 6.0 or later.');
    await checkFormat(db);
    return { client, db, uri, embedded: mongodb_uri === null, sharded: hello.msg === 'isdbgrid' };
  } catch (error) {
    await client.close();
    throw explainConnectError(error, uri);
  }
}

/** Connects to the configured MongoDB, or else the embedded one, for as long as `use` takes. */
export async function withStore<T>(
  context: Context,
  use: (store: Store) => Promise<T>,
  options: MongoClientOptions = {},
): Promise<T> {
  const store = await connect(context, options);
  try {
    return await use(store);
  } catch (error) {
    throw explainMongoError(error);
  } finally {
    await store.client.close();
  }
}
