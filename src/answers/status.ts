import type { Db } from 'mongodb';
import type { Context } from '../config/context.js';
import { coveringAllServices } from '../config/settings.js';
import { noticeOfRules } from '../plan/advice.js';
import { staleness } from '../plan/month-plan.js';
import { readRecords } from '../plan/record.js';
import { CAUSES, isLeftBehind } from '../plan/staleness.js';
import { hasTrips, type Load } from '../store/catalog/loads.js';
import { readMeta } from '../store/catalog/meta.js';
import { lastRun, standingFailures, type Failure, type Run } from '../runs/record.js';
import type { QualityWarning } from '../store/catalog/warnings.js';
import { groupBy, sumOf } from '../support/collections.js';
import { redact } from '../support/redact.js';
import { monthKey, type Month, type Service, type ServiceMonth } from '../tlc/months.js';
import { gapsIn } from './query.js';

type MonthStatus = Pick<
  Load,
  'service' | 'month' | 'status' | 'profile' | 'rows_read' | 'rows_loaded' | 'rows_rejected' | 'loaded_at'
> & {
  source: string;
  /** Why `backfill` would load it again, or null. */
  stale: string | null;
  trips_stored: boolean;
  /** The results that the next `run` or `backfill` adds. */
  lacks_results: string[];
  warnings: QualityWarning[];
};

export interface Status {
  database: string;
  start_month: Month | null;
  /** Of the services that are not among the usual ones. */
  start_months: Record<Service, Month>;
  months: MonthStatus[];
  gaps: ServiceMonth[];
  dropped: string[];
  /** Which months an earlier release cleaned, and how to mend that. */
  rules_notice: string | null;
  failures: Failure[];
  last_run: Pick<Run, 'command' | 'status' | 'started_at' | 'finished_at' | 'errors'> | null;
  sizes: Record<'trips' | 'documents' | 'data_bytes' | 'index_bytes' | 'disk_bytes', number>;
}

/** Groups the failures whose messages differ only in the month that they name. */
export const foldFailures = (failures: readonly Failure[]): Failure[][] => [
  ...groupBy(failures, ({ service, month, error }) => error.replaceAll(month, '').replaceAll(service, '')).values(),
];

/** Reads records only, so it is quick at any size, and asks the CDN nothing. */
export async function status(context: Context, db: Db): Promise<Status> {
  const settings = coveringAllServices(context.settings);
  const [records, meta, failures, run, stats] = await Promise.all([
    readRecords(db, settings.service),
    readMeta(db),
    standingFailures(db),
    lastRun(db),
    db.stats() as Promise<Record<string, number>>,
  ]);
  const dropped = meta.dropped ?? [];
  const { loads } = records;
  const describe = (load: Load): MonthStatus => {
    const { service, month, status, profile, rows_read, rows_loaded, rows_rejected, loaded_at } = load;
    const record = records.of(load);
    const stale = staleness(record, settings);
    const cause = stale !== 'trips_gone' && isLeftBehind(load, loads) ? 'left_behind' : stale;
    return {
      service,
      month,
      status,
      profile,
      rows_read,
      rows_loaded,
      rows_rejected,
      loaded_at,
      source: load.source.name,
      stale: cause ? CAUSES[cause] : null,
      trips_stored: hasTrips(load),
      lacks_results: record.lacking.map(({ name }) => name),
      warnings: load.warnings ?? [],
    };
  };
  return {
    database: db.databaseName,
    start_month: meta.start_month ?? null,
    start_months: meta.start_months ?? {},
    months: loads.map(describe),
    gaps: gapsIn(loads, settings.service).filter((month) => !dropped.includes(monthKey(month))),
    dropped,
    rules_notice: noticeOfRules(loads.filter((load) => load.status === 'loaded')) ?? null,
    // Release 0.1.0 recorded errors with a URL's token in them.
    failures: failures
      .filter(({ service }) => settings.service.includes(service))
      .map((failure) => ({ ...failure, error: redact(failure.error) })),
    last_run: run
      ? {
          command: run.command,
          status: run.status,
          started_at: run.started_at,
          finished_at: run.finished_at,
          errors: run.errors.map(redact),
        }
      : null,
    sizes: {
      trips: sumOf(loads.filter(hasTrips), ({ rows_loaded }) => rows_loaded),
      documents: stats.objects,
      data_bytes: stats.dataSize,
      index_bytes: stats.indexSize,
      disk_bytes: stats.storageSize + stats.indexSize,
    },
  };
}
