import { join } from 'node:path';
import type { Db } from 'mongodb';
import { loadedMonths, withTrips } from '../answers/query.js';
import type { Context } from '../config/context.js';
import { hasTrips, type Load } from '../store/catalog/loads.js';
import { adviceOnNoMonths } from '../plan/other-services.js';
import { currentLookup } from '../store/catalog/zones.js';
import { patienceOf } from '../store/connect/errors.js';
import type { Chunk } from '../store/read/decode.js';
import { writeAtomically } from '../support/atomic-file.js';
import { groupBy, sumOf } from '../support/collections.js';
import { describeMonths, monthLabel, type Month, type MonthRange, type Service } from '../tlc/months.js';
import { exportedColumns } from './columns.js';
import { readTrips } from './read-trips.js';

const WRITERS = {
  parquet: async () => (await import('./parquet.js')).toParquetBytes,
  csv: async () => (await import('./csv.js')).toCsvText,
};

export interface ExportOptions {
  months?: MonthRange;
  format: keyof typeof WRITERS;
  out: string;
}

export interface ExportedFile {
  path: string;
  service: Service;
  months: Month[];
  trips: number;
  bytes: number;
}

const stemOf = ({ service, month }: Load): string => `${service}_trips_${month.slice(0, 4)}`;

async function exportYear(
  context: Context,
  db: Db,
  loads: Load[],
  { format, out }: ExportOptions,
): Promise<ExportedFile> {
  const name = `${stemOf(loads[0])}.${format}`;
  const columns = exportedColumns(loads);
  const trips = sumOf(loads, ({ rows_loaded }) => rows_loaded);
  const [zones, write] = await Promise.all([currentLookup(db), WRITERS[format]()]);
  const patience = patienceOf(context);
  const progress = context.progress.start(name, 'rows');

  async function* chunks(): AsyncGenerator<Chunk> {
    let done = 0;
    for (const load of loads) {
      for await (const chunk of readTrips({ db, patience, zones }, load, columns)) {
        context.signal.throwIfAborted();
        yield chunk;
        done += chunk.size;
        progress.update(done, trips);
      }
    }
  }

  const path = join(out, name);
  const bytes = await writeAtomically(path, write(columns, chunks())).finally(() => progress.finish());
  return { path, service: loads[0].service, months: loads.map(({ month }) => month), trips, bytes };
}

/** The command is for one month, since the trips of them all may not fit on the disk. */
function adviceOnNoTrips({ settings }: Context, loads: readonly Load[]): string {
  const newest = loads[loads.length - 1];
  const command =
    newest.source.origin === 'local' ? 'load FILE' : `backfill ${newest.month} --service ${newest.service}`;
  const obstacles = (['results_only', 'keep_trips_months'] as const).filter((name) => settings[name]);
  const first = obstacles.length > 0 ? `take ${obstacles.join(' and ')} out of the settings, and ` : '';
  return (
    `These months have results but no trips: ${describeMonths(loads)}. ` +
    `To store the trips of ${monthLabel(newest)}, ${first}run \`taxi-etl ${command}\`. Then export again.`
  );
}

/** Writes one file for each service and year, and yields each when it is complete. */
export async function* exportTrips(
  context: Context,
  db: Db | undefined,
  options: ExportOptions,
): AsyncGenerator<ExportedFile> {
  const loads = await loadedMonths(context, db, options.months);
  if (!db || !loads.some(hasTrips)) {
    const why =
      loads.length > 0
        ? adviceOnNoTrips(context, loads)
        : `No month is loaded in this range. ${await adviceOnNoMonths(db, context.settings.service, options.months)}`;
    return context.log.warn(`Nothing was exported. ${why}`);
  }
  for (const year of groupBy(withTrips(context, loads), stemOf).values())
    yield await exportYear(context, db, year, options);
}
