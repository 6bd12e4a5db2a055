import { stat } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import type { Context } from '../../config/context.js';
import type { LocalFile } from '../../extract/identify/identify.js';
import { adviceOnMonths } from '../../extract/identify/months.js';
import type { ReadingHints } from '../../extract/identify/reading.js';
import { planMonth } from '../../plan/month-plan.js';
import { readRecords } from '../../plan/record.js';
import { isLeftBehind, readAlike, type Cause } from '../../plan/staleness.js';
import { findLoads, type Load, type Source } from '../../store/catalog/loads.js';
import { prepareDatabase } from '../../store/catalog/prepare.js';
import { patiently } from '../../store/connect/errors.js';
import { updateRecord } from '../../store/lease/fencing.js';
import type { Lease } from '../../store/lease/lease.js';
import { sumOf } from '../../support/collections.js';
import { sha256OfFiles } from '../../support/digest.js';
import { codeOf, FileError, messageOf, OutageError, UsageError } from '../../support/errors.js';
import { secondsSince } from '../../support/format.js';
import { monthLabel, type Service } from '../../tlc/months.js';
import type { Job, JobResult } from '../job/job.js';
import { addResults } from '../month/add-results.js';
import { OtherMonthsError } from '../month/guards.js';
import { identifyPath } from '../month/local-files.js';
import { loadMonths, type Fetched, type LeasedMonth } from '../month/month.js';
import { withEmptyMonths } from '../month/publish.js';
import { applyRetention } from '../month/retention.js';
import { reportFailure, underLease } from '../month/runner.js';
import { withJob } from './with-job.js';

const UP_TO_DATE = { kind: 'skip', outcome: 'up_to_date' } as const;

/** Reports a file's failure so that the other files can go on, unless it is one that would stop them too. */
function reportFileFailure(job: Job, path: string, error: unknown): void {
  if (error instanceof OutageError || job.signal.aborted) throw error;
  job.journal.error(`Cannot load ${path}: ${codeOf(error) === 'ENOENT' ? 'there is no such file.' : messageOf(error)}`);
}

function checkOneFilePerMonth(files: readonly LocalFile[]): void {
  const owners = new Map<string, string>();
  for (const { path, service, filledMonths } of files) {
    for (const label of filledMonths.map((month) => monthLabel({ service, month }))) {
      const other = owners.get(label);
      if (other)
        throw new UsageError(
          `${other} and ${path} are both for ${label}, and one would replace the other. Load only one of them, or give their folder if they are parts of one file.`,
        );
      owners.set(label, path);
    }
  }
}

async function describeSource(
  { signal }: Job,
  { path, file, months, filledMonths, reading }: LocalFile,
): Promise<Source> {
  const bytes = sumOf(await Promise.all(file.paths.map((part) => stat(part))), ({ size }) => size);
  const source: Source = {
    origin: 'local',
    name: basename(resolve(path)),
    path: resolve(path),
    bytes,
    sha256: await sha256OfFiles(file.paths, signal),
    months,
    reading,
  };
  return withEmptyMonths(
    source,
    months.filter((month) => !filledMonths.includes(month)),
  );
}

export interface LoadOptions extends ReadingHints {
  force: boolean;
}

/** A record of format 1 does not say how its file was read, so only a choice that the user has made counts as another. */
function changeOfSource(
  { source: earlier, unknown_columns }: Load,
  source: Source,
  { file }: LocalFile,
  options: LoadOptions,
): Cause | undefined {
  if (earlier.sha256 !== source.sha256 || earlier.months.join() !== source.months.join()) return 'other_file';
  const { date_order, ...otherChoices } = source.reading ?? {};
  const isChosen = (date_order && options.dateOrder) || Object.keys(otherChoices).length > 0;
  const isSameWay = earlier.reading ? readAlike(earlier, source) : !isChosen;
  return isSameWay && unknown_columns.join() === file.layout.unknown.join() ? undefined : 'other_reading';
}

async function planMonths(
  job: Job,
  local: LocalFile,
  source: Source,
  leases: readonly Lease[],
  options: LoadOptions,
): Promise<LeasedMonth[]> {
  const records = await patiently(job, () => readRecords(job.store.db, [local.service]));
  const changeOf = (load: Load): Cause | undefined => changeOfSource(load, source, local, options);
  const knownEmpty = records.loads.find((load) => !changeOf(load))?.source.empty_months ?? [];
  const request = { command: 'load', settings: job.settings, force: options.force } as const;
  const months: LeasedMonth[] = [];
  for (const lease of leases) {
    const record = records.of(lease.month);
    const facts = { ...(await job.zones.remediesFor(record.load)), change: record.load && changeOf(record.load) };
    months.push({
      lease,
      plan: knownEmpty.includes(lease.month.month) ? UP_TO_DATE : planMonth(record, facts, request),
    });
  }
  return months;
}

/** Nothing is removed unasked, so the user is told. */
async function warnOfLeftBehind(job: Job, service: Service, { name, sha256, empty_months }: Source): Promise<void> {
  const loads = (await patiently(job, () => findLoads(job.store.db))).filter(({ source }) => source.sha256 === sha256);
  const isOfStrays = (load: Load): boolean => load.service === service && (empty_months ?? []).includes(load.month);
  for (const load of loads.filter((candidate) => isOfStrays(candidate) || isLeftBehind(candidate, loads))) {
    job.log.warn(
      `${monthLabel(load)} was made by another reading of ${name}, and this one gives no such month. ` +
        `If that reading was wrong, remove it: taxi-etl drop ${load.month} --service ${load.service}`,
    );
  }
}

async function loadLeased(
  job: Job,
  local: LocalFile,
  fetched: Fetched,
  leases: readonly Lease[],
  options: LoadOptions,
): Promise<void> {
  const months = await planMonths(job, local, fetched.source, leases, options);
  const sameFile = (await patiently(job, () => findLoads(job.store.db, [local.service]))).filter(
    ({ source }) =>
      source.origin === 'local' && source.sha256 === fetched.source.sha256 && source.path !== fetched.source.path,
  );
  for (const month of months) {
    const { lease, plan } = month;
    // So that a question finds the file where it is now.
    if (sameFile.some((load) => load.month === lease.month.month))
      await patiently(job, () => updateRecord(job.store.db, lease, { 'source.path': fetched.source.path }));
    if (plan.kind !== 'add_results') continue;
    await addResults(job, lease, plan, { mayDownload: false, file: local.file });
    month.plan = UP_TO_DATE;
  }
  const isLoading = months.some(({ plan }) => plan.kind === 'load');
  if (isLoading) await loadMonths(job, { months, fetched, force: options.force });
  else for (const { month } of leases) job.journal.note({ ...month, outcome: 'up_to_date' });
  for (const month of fetched.source.empty_months ?? [])
    job.journal.note({ service: local.service, month, outcome: isLoading ? 'no_rows' : 'up_to_date' });
  await warnOfLeftBehind(job, local.service, fetched.source);
}

async function loadFile(job: Job, local: LocalFile, options: LoadOptions): Promise<void> {
  const { service, filledMonths, file, watched } = local;
  const startedAt = Date.now();
  const fetched = { file: watched, source: await describeSource(job, local), seconds: secondsSince(startedAt) };
  if (!job.settings.service.includes(service)) await patiently(job, () => prepareDatabase(job.store.db, [service]));
  const months = filledMonths.map((month) => ({ service, month }));
  await underLease(job, {
    months,
    wait: true,
    work: (leases) =>
      loadLeased(job, local, fetched, leases, options).catch(async (error: unknown) => {
        // Only the start of a big file was looked at.
        if (!(error instanceof OtherMonthsError)) throw error;
        throw new FileError(
          `most of its rows are not of ${local.months.join(', ')}: ${await adviceOnMonths(job, file)}`,
        );
      }),
    onFailure(error) {
      const cutOff = months.filter((month) => !job.journal.has(month));
      if (error instanceof FileError || cutOff.length === 0) throw error;
      reportFailure(job, cutOff, error);
    },
  });
  await applyRetention(job, [service]);
}

export const loadFiles = (context: Context, paths: readonly string[], options: LoadOptions): Promise<JobResult> =>
  withJob(context, {
    command: 'load',
    async work(job) {
      const files: LocalFile[] = [];
      for (const path of paths)
        files.push(...(await identifyPath(job, path, options, (part, error) => reportFileFailure(job, part, error))));
      checkOneFilePerMonth(files);
      for (const file of files)
        await loadFile(job, file, options).catch((error: unknown) => reportFileFailure(job, file.path, error));
    },
  });
