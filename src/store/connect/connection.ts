import {
  MongoNetworkError,
  MongoServerSelectionError,
  ReadConcern,
  type Db,
  type MongoClient,
  type MongoClientOptions,
} from 'mongodb';
import type { Context } from '../../config/context.js';
import { codeOf, messageOf, OutageError } from '../../support/errors.js';
import { checkFormat } from '../catalog/meta.js';
import { ServerFolder } from '../embedded/folder.js';
import { startEmbedded } from '../embedded/server.js';
import { createClient, DURABLE } from './client.js';
import { explainMongoError } from './errors.js';

export interface Store {
  client: MongoClient;
  db: Db;
  /** May hold a password. */
  uri: string;
  embedded: boolean;
  /** The server is a `mongos`. */
  sharded: boolean;
}

const MONGODB_6_WIRE_VERSION = 17;

export const hostsOf = (uri: string): string => uri.replace(/^[^/]*\/\/(.*@)?/, '').replace(/[/?].*/, '');

/** Names a database in the state folder, which may serve several. It holds no password. */
export const destinationOf = ({ settings: { mongodb_uri, database } }: Context): string =>
  `${mongodb_uri === null ? 'embedded' : hostsOf(mongodb_uri)}/${database}`;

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

/** The same for work that only looks. It starts an embedded server that exists, but makes none: then there is no store. */
export async function withExistingStore<T>(
  context: Context,
  use: (store: Store | undefined) => Promise<T>,
  options: MongoClientOptions = {},
): Promise<T> {
  const { mongodb_uri, state_dir } = context.settings;
  if (mongodb_uri !== null || (await new ServerFolder(state_dir).exists())) return withStore(context, use, options);
  context.log.warn(`There is no database in ${state_dir}. If yours is elsewhere, give --state-dir or --mongodb-uri.`);
  return use(undefined);
}

export const withExistingDb = <T>(context: Context, use: (db: Db | undefined) => Promise<T>): Promise<T> =>
  withExistingStore(context, (store) => use(store?.db));
