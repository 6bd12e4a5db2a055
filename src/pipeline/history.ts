// Keeps `runs` true for the runs that could not record their own end: those that lost MongoDB, and those that died.
import { BSON } from 'mongodb';
import type { Context } from '../config/context.js';
import { openState } from '../state/state.js';
import { hostsOf } from '../store/connection.js';
import { markKilledRuns, saveRun, type Run } from '../store/runs.js';
import { messageOf } from '../support/errors.js';
import { patiently, type Job } from './job.js';
import { notify } from './notify.js';

const MAX_KEPT_RUNS = 100;

const destinationOf = ({ settings: { mongodb_uri, database } }: Context): string =>
  `${mongodb_uri === null ? 'embedded' : hostsOf(mongodb_uri)}/${database}`;

/** Leaves a run in the state folder for the next one to record. Never throws. */
export async function keepForLater(context: Context, run: Run): Promise<void> {
  const entry = { destination: destinationOf(context), run: BSON.EJSON.serialize(run, { ignoreUndefined: true }) };
  await openState(context.settings.state_dir, context.log)
    .unrecorded.update((content) => void (content.runs = [...content.runs, entry].slice(-MAX_KEPT_RUNS)))
    .catch((error: unknown) => context.log.debug(`This run will be missing from the history: ${messageOf(error)}`));
}

async function recordKeptRuns(job: Job): Promise<void> {
  const { unrecorded } = job.state;
  const isForHere = ({ destination }: { destination: string }): boolean => destination === destinationOf(job);
  if (!(await unrecorded.read()).runs.some(isForHere)) return;
  await unrecorded.update(async (content) => {
    for (const { run } of content.runs.filter(isForHere))
      await saveRun(job.store.db, BSON.EJSON.deserialize(run) as Run);
    content.runs = content.runs.filter((entry) => !isForHere(entry));
  });
}

export async function catchUpOnHistory(job: Job): Promise<void> {
  await patiently(job, () => recordKeptRuns(job));
  for (const { command, started_at, process } of await patiently(job, () => markKilledRuns(job.store.db))) {
    const text = `taxi-etl ${command}, started at ${started_at.toISOString()} on ${process.host}, died before it was done. What it left is being repaired.`;
    job.log.warn(text);
    // Under cron, nothing else would ever tell of it.
    await notify(job, 'failure', text, { months: [], errors: [text] });
  }
}
