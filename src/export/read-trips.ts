import { setImmediate as nextTurn } from 'node:timers/promises';
import { BSON, type Db } from 'mongodb';
import { anyReplaced, type Load } from '../store/loads.js';
import { tripsName } from '../store/names.js';
import { ridingOutOutage, type Patience } from '../store/retry.js';
import { EtlError } from '../support/errors.js';
import { formatCount } from '../support/format.js';
import { createColumn, type Column, type ColumnSpec } from '../tlc/batch.js';
import { monthLabel } from '../tlc/months.js';
import type { ZoneLookup } from '../tlc/zones.js';
import { textWriter } from './as-text.js';
import { storedColumns, type Chunk } from './columns.js';
import { decodeTrips } from './decode.js';
import { enrich } from './enrich.js';

const CHUNK_ROWS = 4096;

export interface TripSource {
  db: Db;
  patience: Patience;
  zones: ZoneLookup | undefined;
}

/**
 * The trips that follow one, as BSON. This is a bare command because the driver's cursor parses every document, even
 * a raw one. Paging by id also leaves no cursor on the server to time out.
 */
async function tripsAfter(db: Db, load: Load, previous?: Buffer): Promise<Buffer[]> {
  const filter = previous ? { _id: { $gt: BSON.deserialize(previous, { promoteLongs: false })._id as unknown } } : {};
  const page = { sort: { _id: 1 }, limit: CHUNK_ROWS, batchSize: CHUNK_ROWS, singleBatch: true };
  const reply = await db.command({ find: tripsName(load), filter, ...page }, { fieldsAsRaw: { firstBatch: true } });
  return (reply.cursor as { firstBatch: Buffer[] }).firstBatch;
}

/** The server prepares the next batch while the caller works on this one. */
async function* rawBatches({ db, patience }: TripSource, load: Load): AsyncGenerator<Buffer[]> {
  const fetch = (previous?: Buffer): Promise<Buffer[]> =>
    ridingOutOutage(patience, () => tripsAfter(db, load, previous));
  for (let batch = await fetch(); batch.length > 0;) {
    const next = fetch(batch.at(-1));
    next.catch(() => {});
    await nextTurn();
    yield batch;
    batch = await next;
  }
}

function asInFile({ size, columns }: Chunk, spec: ColumnSpec): Column {
  const column = columns.find(({ name }) => name === spec.name);
  if (!column) return createColumn(spec, size);
  if (column.type === 'string') return column;
  if (spec.type !== 'string') return { ...column, type: spec.type };
  const write = textWriter(column.type);
  const values = Array.from(column.values, (value) => (Number.isNaN(value) ? undefined : write(value)));
  return { name: spec.name, type: 'string', values };
}

/** The trips of a month in the order of their ids, with the columns of the file. Throws unless they are all there. */
export async function* readTrips(
  source: TripSource,
  load: Load,
  fileColumns: readonly ColumnSpec[],
): AsyncGenerator<Chunk> {
  const stored = storedColumns([load]);
  let trips = 0;
  for await (const documents of rawBatches(source, load)) {
    const chunk = enrich(decodeTrips(documents, stored), source.zones);
    trips += chunk.size;
    yield { size: chunk.size, columns: fileColumns.map((spec) => asInFile(chunk, spec)) };
  }
  if (await ridingOutOutage(source.patience, () => anyReplaced(source.db, [load])))
    throw new EtlError(`${monthLabel(load)} was replaced or dropped while it was being exported. Export again.`);
  if (trips !== load.rows_loaded) {
    throw new EtlError(
      `${tripsName(load)} holds ${formatCount(trips)} trips, but ${formatCount(load.rows_loaded)} were loaded. ` +
        `Load ${monthLabel(load)} again with --force.`,
    );
  }
}
