import type { Db } from 'mongodb';
import type { Store } from './connection.js';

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

/** The server's running count is exact and free, unless it has crashed or rolled back since the collection was made. */
export async function countSince(store: Store, name: string, termAtCreation: string | undefined): Promise<number> {
  const running = await store.db.collection(name).estimatedDocumentCount();
  const trusted = termAtCreation !== undefined && termAtCreation === (await serverTerm(store));
  return trusted ? running : countByScan(store.db, name);
}
