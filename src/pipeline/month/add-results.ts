// Gives a loaded month the results that a release has added or a user has saved. Its trips stay as they are.
import { howToAddResults } from '../../plan/advice.js';
import type { AddResults } from '../../plan/month-plan.js';
import type { Records } from '../../plan/record.js';
import { failedResults, findLoad, findLoads, type Load } from '../../store/catalog/loads.js';
import { prepareDatabase } from '../../store/catalog/prepare.js';
import { savedResults } from '../../store/catalog/saved.js';
import { patiently } from '../../store/connect/errors.js';
import type { Lease } from '../../store/lease/lease.js';
import { publishResults } from '../../store/publish/publish.js';
import { sumOf } from '../../support/collections.js';
import { formatBytes } from '../../support/format.js';
import { describeMonths, monthLabel } from '../../tlc/months.js';
import type { Job, Planning, With } from '../job/job.js';
import { countAgain, foreseeSource, type CountRequest } from './count-again.js';

/** Reports those of the named saved results that the month could not be given, and returns their names. */
export async function reportFailedResults(
  job: With<'journal'>,
  { month }: Lease,
  names: readonly string[],
): Promise<string[]> {
  const load = names.length > 0 ? await patiently(job, () => findLoad(job.store.db, month)) : undefined;
  const failures = Object.entries(load ? failedResults(load) : {}).filter(([name]) => names.includes(name));
  for (const [name, error] of failures)
    job.journal.error(`${monthLabel(month)} is without the saved result ${name}. ${error}`);
  return failures.map(([name]) => name);
}

/** False if there was nothing to count them from. */
export async function addResults(
  job: Job,
  lease: Lease,
  { load, results }: AddResults,
  options: Omit<CountRequest, 'results' | 'saved'>,
): Promise<boolean> {
  const { db } = job.store;
  const names = results.map(({ name }) => name);
  const saved = await patiently(job, () => savedResults(db));
  const counted = await countAgain(job, load, { ...options, results, saved });
  if (!counted || counted.isOfOtherFile) {
    const command = howToAddResults([load], await patiently(job, () => findLoads(db)), job.settings);
    let remedy = load.source.origin === 'local' ? `Give its file to ${command}.` : `To fetch it again: ${command}.`;
    if (counted) remedy = `The TLC has changed that file. To load the new one: ${command}.`;
    job.log.warn(
      `${monthLabel(load)} lacks ${names.join(', ')}, and has neither trips nor the file that it was loaded from. ${remedy}`,
    );
    return false;
  }
  if (!job.settings.service.includes(load.service)) await patiently(job, () => prepareDatabase(db, [load.service]));
  await patiently(job, () => publishResults(db, lease, load, counted.totals));
  const failed = await reportFailedResults(
    job,
    lease,
    results.filter(({ asked }) => asked).map(({ name }) => name),
  );
  const results_added = names.filter((name) => !failed.includes(name));
  if (results_added.length === 0) return true;
  job.log.info(`${monthLabel(load)}: added ${results_added.join(', ')}.`);
  job.journal.note({ ...lease.month, outcome: 'up_to_date', results_added });
  return true;
}

/** Those of the months that can be given what they lack only from a new download. */
export async function needingDownloads(
  job: Planning<'state'>,
  records: Records,
  loads: readonly Load[],
): Promise<Load[]> {
  const needing: Load[] = [];
  for (const load of loads)
    if ((await foreseeSource(job, load, { results: records.of(load).lacking, saved: records.saved })) === 'download')
      needing.push(load);
  return needing;
}

export const describeDownloads = (loads: readonly Load[]): string =>
  `${formatBytes(sumOf(loads, ({ source }) => source.bytes))} for ${describeMonths(loads)}`;
