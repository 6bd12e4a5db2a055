import { BSON, type Db, type Document } from 'mongodb';
import { loadedMonths, withTrips } from '../answers/query.js';
import { howToReload } from '../plan/advice.js';
import type { Context } from '../config/context.js';
import { tripsName } from '../store/catalog/collections.js';
import { replacedLoads, type Load } from '../store/catalog/loads.js';
import { adviceOnNoMonths } from '../plan/other-services.js';
import { patienceOf } from '../store/connect/errors.js';
import { tripPages } from '../store/read/trip-pages.js';
import { sumOf } from '../support/collections.js';
import { EtlError } from '../support/errors.js';
import { formatCount, plural } from '../support/format.js';
import type { Log } from '../support/log.js';
import { describeMonths, type MonthRange } from '../tlc/months.js';

/** One pass over the stored trips of some months. */
export interface Scan {
  /** For the progress bar. */
  label: string;
  loads: readonly Load[];
  /** Names of stored fields, which never hold a `$` or a dot. */
  fields: readonly string[];
  filter?: Document;
}

type Consumer<Trip> = (trips: Trip[], load: Load) => void | Promise<void>;

/** Few enough to die young: with 4,000 the garbage collector moves them, and reading takes half as long again. */
const TRIPS_PER_BATCH = 1000;

export const tripsIn = (loads: readonly Load[]): number => sumOf(loads, (load) => load.rows_loaded);

/** Throws unless there are trips, so there is a database too. */
export async function tripsToRead(
  context: Context,
  db: Db | undefined,
  range: MonthRange | undefined,
): Promise<{ db: Db; loads: Load[] }> {
  const loads = withTrips(context, await loadedMonths(context, db, range));
  if (db && tripsIn(loads) > 0) return { db, loads };
  const advice = await adviceOnNoMonths(db, context.settings.service, range, { needsTrips: true });
  throw new EtlError(`No trips are loaded${range ? ' in this range' : ''}. ${advice}`);
}

/** Throws if any of the months is no longer the load that the work began with. */
async function checkUnchanged(db: Db, loads: readonly Load[]): Promise<void> {
  const changed = await replacedLoads(db, loads);
  if (changed.length > 0)
    throw new EtlError(
      `${describeMonths(changed)} was replaced or dropped while it was being read, so nothing was kept. Run again.`,
    );
}

/** A month's replacement can fail a read, or pass unnoticed. Both end in the same message. */
export async function whileUnchanged<T>(db: Db, loads: readonly Load[], work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } finally {
    await checkUnchanged(db, loads);
  }
}

/** Someone may have changed the collection by hand. */
function checkCount(log: Log, load: Load, count: number): void {
  if (count === load.rows_loaded) return;
  const message =
    `${tripsName(load)} has ${plural(count, 'trip')}, but ${formatCount(load.rows_loaded)} were loaded. ` +
    `To mend it: ${howToReload([load], ' --force')}.`;
  if (count === 0) throw new EtlError(message);
  log.warn(message);
}

/** Hands over the trips as pages of BSON, month by month and in `_id` order. */
export async function scanPages(
  context: Context,
  db: Db,
  scan: Scan,
  size: number,
  use: Consumer<Buffer>,
): Promise<void> {
  const { log, progress, signal } = context;
  const paging = { size, fields: scan.fields, filter: scan.filter };
  const bar = progress.start(scan.label, 'rows');
  const total = tripsIn(scan.loads);
  try {
    for (const [index, load] of scan.loads.entries()) {
      const before = tripsIn(scan.loads.slice(0, index));
      let count = 0;
      await whileUnchanged(db, [load], async () => {
        for await (const page of tripPages(db, load, paging, patienceOf(context))) {
          signal.throwIfAborted();
          await use(page, load);
          count += page.length;
          bar.update(before + count, total);
        }
      });
      const isThere = count > 0 || (await db.collection(tripsName(load)).findOne()) !== null;
      if (!scan.filter || !isThere) checkCount(log, load, count);
    }
  } finally {
    bar.finish();
  }
}

/** The same, with an object for each trip. */
export function scanTrips(context: Context, db: Db, scan: Scan, use: Consumer<Document>): Promise<void> {
  const decode = (bytes: Buffer): Document => BSON.deserialize(bytes);
  return scanPages(context, db, scan, TRIPS_PER_BATCH, (page, load) => use(page.map(decode), load));
}
