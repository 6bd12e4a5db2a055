import { isDeepStrictEqual } from 'node:util';
import type { StagingKind } from '../../store/catalog/collections.js';
import type { BatchWriter } from '../../store/encode/batch-writer.js';
import type { Staging } from '../../store/publish/staging.js';
import type { Selection } from '../../tlc/batch.js';
import type { CleanBatch, MonthRows } from '../../transform/clean.js';

export interface Destination {
  uri: string;
  database: string;
  retrySeconds: number;
}

/** An insert takes milliseconds; a connection that is silent for this long is dead. */
const SOCKET_TIMEOUT_MS = 120_000;

/** The thread's one connection. A program's next call may use the same thread for another database. */
let connection: { to: Destination; writer: BatchWriter } | undefined;

/** The driver is imported only here, since a worker that makes results alone would load it for nothing. */
export async function writerFor(
  staging: Staging,
  to: Destination,
): Promise<(batch: CleanBatch, rows: MonthRows) => Promise<void>> {
  const [{ createClient }, { BatchWriter }, { TripEncoder }, { sendWithoutCopying }] = await Promise.all([
    import('../../store/connect/client.js'),
    import('../../store/encode/batch-writer.js'),
    import('../../store/encode/trip-encoder.js'),
    import('../../store/encode/driver-internals.js'),
  ]);
  if (!connection) sendWithoutCopying();
  if (!connection || !isDeepStrictEqual(connection.to, to)) {
    connection?.writer.close();
    const client = createClient(to.uri, { socketTimeoutMS: SOCKET_TIMEOUT_MS });
    connection = { to, writer: new BatchWriter(client, to.database, to.retrySeconds) };
  }
  const { writer } = connection;
  const encoders = { trips: new TripEncoder(staging, 'trips'), rejected: new TripEncoder(staging, 'rejected') };
  const write = (batch: CleanBatch, kind: StagingKind, rows: Selection): Promise<void> =>
    writer.write(staging[kind], rows.length, (from, buffer) =>
      encoders[kind].encode(batch, rows.subarray(from), buffer),
    );
  return async (batch, { kept, rejected }) => {
    await write(batch, 'rejected', rejected);
    await write(batch, 'trips', kept);
  };
}

/** Returns once the server has taken all that this thread wrote. */
export const flushWrites = async (): Promise<void> => connection?.writer.flush();
