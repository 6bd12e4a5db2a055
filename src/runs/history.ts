// Keeps `runs` true for the runs that could not record their own end: those that lost MongoDB, and those that died.
import { BSON } from 'mongodb';
import type { Context } from '../config/context.js';
import { openState, type State } from '../state/state.js';
import { markKilledRuns, pruneRuns, recordDeath, saveRun, type Run } from './record.js';
import { destinationOf, type Store } from '../store/connect/connection.js';
import { patiently } from '../store/connect/errors.js';
import { messageOf } from '../support/errors.js';
import { DAY_MS } from '../tlc/time.js';
import { tellOutcome } from './failure-alerts.js';

type Tools = Context & { store: Store; state: State };

const MAX_KEPT_RUNS = 100;

/** Leaves a run in the state folder for the next one to record. Never throws. */
export async function keepForLater(context: Context, run: Run): Promise<void> {
  const entry = { destination: destinationOf(context), run: BSON.EJSON.serialize(run, { ignoreUndefined: true }) };
  await openState(context.settings.state_dir, context.log)
    .unrecorded.update((content) => void (content.runs = [...content.runs, entry].slice(-MAX_KEPT_RUNS)))
    .catch((error: unknown) => context.log.debug(`This run will be missing from the history: ${messageOf(error)}`));
}

/** Those that are waiting in the state folder for this database. */
export async function keptRuns(context: Context): Promise<Run[]> {
  const { runs } = await openState(context.settings.state_dir, context.log).unrecorded.read();
  return runs
    .filter(({ destination }) => destination === destinationOf(context))
    .map(({ run }) => BSON.EJSON.deserialize(run) as Run);
}

async function recordKeptRuns(job: Tools): Promise<void> {
  if ((await keptRuns(job)).length === 0) return;
  await job.state.unrecorded.update(async (content) => {
    for (const run of await keptRuns(job)) await (run.status === 'killed' ? recordDeath : saveRun)(job.store.db, run);
    content.runs = content.runs.filter(({ destination }) => destination !== destinationOf(job));
  });
}

export async function catchUpOnHistory(job: Tools): Promise<void> {
  const { db } = job.store;
  await patiently(job, () => recordKeptRuns(job));
  for (const run of await patiently(job, () => markKilledRuns(db))) {
    const text = `taxi-etl ${run.command}, started at ${run.started_at.toISOString()} on ${run.process.host}, died before it was done. What it left is being repaired.`;
    job.log.warn(text);
    // Under cron, nothing else would ever tell of it.
    await tellOutcome(job, { ...run, errors: [text] });
  }
  const { keep_runs_days: days } = job.settings;
  if (days !== null) await patiently(job, () => pruneRuns(db, new Date(Date.now() - days * DAY_MS)));
}
