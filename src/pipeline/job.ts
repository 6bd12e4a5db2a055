import type { Context } from '../config/context.js';
import type { CdnClient } from '../extract/cdn/client.js';
import type { Downloads } from '../extract/cdn/downloads.js';
import type { ZoneIndex } from '../extract/zone-index.js';
import type { State } from '../state/state.js';
import type { Store } from '../store/connection.js';
import { patienceOf, ridingOutOutage } from '../store/retry.js';
import type { MonthOutcome } from '../store/runs.js';
import type { ServiceMonth } from '../tlc/months.js';
import type { ZoneLookup } from '../tlc/zones.js';
import type { WorkerPool } from './workers/pool.js';

/** What the steps of one `run`, `backfill`, `load` or `drop` share. */
export interface Job extends Context {
  store: Store;
  state: State;
  cdn: CdnClient;
  downloads: Downloads;
  pool: WorkerPool;
  /** Fetched when first asked for, so that a run with nothing to do fetches nothing. */
  zones(): Promise<ZoneLookup | undefined>;
  /** Fetched when first asked for, as only files with coordinates need them. */
  shapes(): Promise<ZoneIndex | undefined>;
  /** Aborts `signal`, to end whatever else of the job is under way. */
  halt(reason: unknown): void;
  /** Logs what became of a month, records it and tells the webhook. */
  report(outcome: MonthOutcome): Promise<void>;
  hasReported(month: ServiceMonth): boolean;
  /** For a failure that belongs to no one month. */
  reportError(message: string): void;
}

/** Runs MongoDB steps that are safe to repeat, through a restart or an election. */
export const patiently = <T>(context: Context, action: (attempt: number) => Promise<T>): Promise<T> =>
  ridingOutOutage(patienceOf(context), action);
