import { join } from 'node:path';
import { z } from 'zod';
import type { Log } from '../support/log.js';
import { isMonth } from '../tlc/months.js';
import { StateFile } from './state-file.js';

const downloadedFile = z.object({
  name: z.string(),
  bytes: z.number(),
  sha256: z.string(),
  etag: z.string().optional(),
  last_modified: z.string().optional(),
  downloaded_at: z.string().optional(),
});

const processedMonth = z.object({
  service: z.string(),
  month: z.string(),
  file: z.string(),
  sha256: z.string(),
  rows_read: z.number(),
  rows_loaded: z.number(),
  rows_rejected: z.number(),
  loaded_at: z.string().optional(),
});

const downloaded = z.object({ files: z.record(z.string(), downloadedFile) });

const processed = z.object({
  database: z.string().optional(),
  start_month: z.string().refine(isMonth).optional(),
  dropped: z.array(z.string()),
  months: z.record(z.string(), processedMonth),
});

const unrecorded = z.object({
  runs: z.array(z.object({ destination: z.string(), run: z.record(z.string(), z.unknown()) })),
});

export type DownloadedFile = z.infer<typeof downloadedFile>;

export interface State {
  downloadsDir: string;
  /** By file name. */
  downloaded: StateFile<z.infer<typeof downloaded>>;
  /** A readable copy of what MongoDB records. */
  processed: StateFile<z.infer<typeof processed>>;
  /** Runs that could not reach MongoDB to record how they ended. */
  unrecorded: StateFile<z.infer<typeof unrecorded>>;
}

export function openState(stateDir: string, log: Log): State {
  return {
    downloadsDir: join(stateDir, 'downloads'),
    downloaded: new StateFile(join(stateDir, 'downloaded_files.json'), downloaded, () => ({ files: {} }), log),
    processed: new StateFile(
      join(stateDir, 'processed_files.json'),
      processed,
      () => ({ dropped: [], months: {} }),
      log,
    ),
    unrecorded: new StateFile(join(stateDir, 'unrecorded_runs.json'), unrecorded, () => ({ runs: [] }), log),
  };
}
