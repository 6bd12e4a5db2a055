// The commands that both the command line and programs call. Each imports its heavy modules only when it runs.
import type { Answer } from '../answers/merge.js';
import { findResult, query as queryStore, type Question } from '../answers/query.js';
import { status as statusOfStore, type Status } from '../answers/status.js';
import type { Context } from '../config/context.js';
import type { LoadOptions } from '../pipeline/commands/load.js';
import type { JobResult } from '../pipeline/job/job.js';
import { resultsOf } from '../services/index.js';
import { withExistingDb } from '../store/connect/connection.js';
import type { MonthRange } from '../tlc/months.js';

export async function run(context: Context, { dryRun = false }): Promise<JobResult> {
  const pipeline = await import('../pipeline/commands/run.js');
  return pipeline.run(context, { dryRun });
}

export async function backfill(
  context: Context,
  range: MonthRange,
  { force = false, dryRun = false },
): Promise<JobResult> {
  const pipeline = await import('../pipeline/commands/backfill.js');
  return pipeline.backfill(context, range, { force, dryRun });
}

interface LoadArguments extends Partial<Omit<LoadOptions, 'service'>> {
  /** Only a service named in the call says what a file is. In a config file it says which services to keep current. */
  namesService: boolean;
}

export async function load(
  context: Context,
  paths: readonly string[],
  { namesService, force = false, ...hints }: LoadArguments,
): Promise<JobResult> {
  const { loadFiles } = await import('../pipeline/commands/load.js');
  const [first, second] = context.settings.service;
  const service = namesService && second === undefined ? first : undefined;
  return loadFiles(context, paths, { ...hints, service, force });
}

export const status = (context: Context): Promise<Status> =>
  withExistingDb(context, (db) => statusOfStore(context, db));

export const listResults = (): { name: string; question: string }[] =>
  resultsOf().map(({ name, question }) => ({ name, question }));

/** The documents are made as `read` takes them, so it must be done with them before it returns. */
export function query<T>(
  context: Context,
  name: string,
  { months, ...question }: Question & { months?: MonthRange },
  read: (answer: Answer) => Promise<T>,
): Promise<T> {
  const result = findResult(name);
  return withExistingDb(context, async (db) => read(await queryStore(context, db, result, months, question)));
}
