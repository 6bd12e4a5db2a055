import type { Context } from '../../config/context.js';
import type { CdnClient } from '../../extract/cdn/client.js';
import type { Downloads } from '../../extract/cdn/downloads.js';
import type { State } from '../../state/state.js';
import type { Run } from '../../runs/record.js';
import type { Store } from '../../store/connect/connection.js';
import type { Journal } from '../../runs/journal.js';
import type { WorkerPool } from './pool.js';
import type { ZoneSource } from './zones.js';

export interface Connected extends Context {
  store: Store;
}

/** What one `run`, `backfill`, `load` or `drop` has at hand. Each step names the parts that it needs. */
export interface Job extends Connected {
  dryRun: false;
  state: State;
  cdn: CdnClient;
  downloads: Downloads;
  pool: WorkerPool;
  zones: ZoneSource;
  journal: Journal;
  /** Aborts `signal`, to end whatever else of the job is under way. */
  halt(reason: unknown): void;
}

export type With<Parts extends keyof Job> = Connected & Pick<Job, Parts>;

/** It makes no database, so it may have none. */
export type DryRun = Omit<Job, 'dryRun' | 'store'> & { dryRun: true; store: Store | undefined };

/** For a step that a dry run takes too. */
export type Planning<Parts extends keyof Job = never> = Context & Pick<DryRun, 'store' | Parts>;

export interface JobResult {
  run: Run;
  dryRun: boolean;
  /** Where the data is, if MongoDB was reached. */
  server?: Pick<Store, 'uri' | 'embedded'>;
}
