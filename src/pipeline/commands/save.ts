// `save` and `forget`: a user's question as a result like any other.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Db } from 'mongodb';
import type { Context } from '../../config/context.js';
import { conditionsOf } from '../../results/filter.js';
import type { Question, Result } from '../../results/result.js';
import { byMonth, resultsOf, schemasOf } from '../../services/index.js';
import { listCollections, OWN_NAMES } from '../../store/catalog/collections.js';
import { findLoads } from '../../store/catalog/loads.js';
import { isDisplaced, prepareResult } from '../../store/catalog/prepare.js';
import {
  addSaved,
  markForgetting,
  removeSaved,
  resultsBeingForgotten,
  savedResults,
} from '../../store/catalog/saved.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { patiently } from '../../store/connect/errors.js';
import { commandOn } from '../../store/lease/fencing.js';
import { leasedMonths } from '../../store/lease/lease.js';
import { removeResult } from '../../store/publish/drop.js';
import { EtlError, UsageError } from '../../support/errors.js';
import { inRange, monthKey, type MonthRange, type ServiceMonth } from '../../tlc/months.js';
import type { Job, JobResult } from '../job/job.js';
import { underLease } from '../month/runner.js';
import { fillIn } from './sync.js';
import { withJob } from './with-job.js';

/** The loaded months and those that another process is loading right now, newest first. */
async function monthsInUse(job: Job): Promise<ServiceMonth[]> {
  const { db } = job.store;
  // In this order, so that a load which ends in between is in one of the two.
  const found = await patiently(job, async () => [...(await leasedMonths(db)), ...(await findLoads(db))]);
  return [...new Map(found.map(({ service, month }) => [monthKey({ service, month }), { service, month }])).values()]
    .sort(byMonth)
    .reverse();
}

/** A loader reads the saved results under its month's lease. So once each lease has been ours, none is still writing this one. */
async function removeWholly(job: Job, result: Result): Promise<void> {
  const { db } = job.store;
  const asked = result.asked as Question;
  for (const month of await monthsInUse(job)) {
    if (!asked.services.includes(month.service)) continue;
    await underLease(job, {
      months: [month],
      wait: true,
      work: ([lease]) => patiently(job, () => removeResult(db, lease, result)),
      onFailure(error) {
        throw error;
      },
    });
  }
  await patiently(job, async () => {
    const [collection] = await listCollections(db, { name: result.name });
    // Another process may have finished this meanwhile, and the name may be in use again.
    const isStillOurs = (await resultsBeingForgotten(db)).some(({ version }) => version === result.version);
    if (collection && isStillOurs && !(await isDisplaced(db, result))) await commandOn(db, collection, 'drop');
    await removeSaved(db, asked);
  });
}

/** Finishes each `forget` that was begun. */
export async function finishForgetting(job: Job): Promise<void> {
  for (const result of await patiently(job, () => resultsBeingForgotten(job.store.db))) await removeWholly(job, result);
}

async function forgetResult(job: Job, { asked }: Result): Promise<void> {
  await patiently(job, () => markForgetting(job.store.db, asked as Question));
  await finishForgetting(job);
}

const findSaved = async (db: Db | undefined, name: string): Promise<Result | undefined> =>
  (await savedResults(db)).find((result) => result.name === name);

export function checkName(name: string): void {
  if (!/^[a-z]\w{0,47}$/i.test(name) || name in Object.prototype)
    throw new UsageError(`"${name}" cannot name a result. Use up to 48 letters, digits and "_", with a letter first.`);
  const taken = [
    ...OWN_NAMES,
    ...[...resultsOf(), ...schemasOf().flatMap(({ views }) => views)].map((own) => own.name),
  ];
  if (taken.includes(name) || /^(trips|staging)_/.test(name))
    throw new UsageError(`The name ${name} belongs to a collection of taxi-etl's own. Choose another.`);
}

/** What a question asks, as it is once stored, whichever way its filter was written. */
function meaningOf({ grouping, services }: Question): unknown {
  const where = conditionsOf(grouping.where ?? {}).map((condition) => JSON.stringify(condition));
  return JSON.parse(JSON.stringify({ ...grouping, where: where.sort(), services }));
}

const isSame = (saved: Result, asked: Question): boolean =>
  isDeepStrictEqual(meaningOf(saved.asked as Question), meaningOf(asked));

async function record(job: Job, asked: Question, replace: boolean): Promise<Result> {
  const { db } = job.store;
  const { name } = asked;
  const refusal = new UsageError(`Another question is saved as ${name}. Give --replace to put this one in its place.`);
  await finishForgetting(job);
  const earlier = await patiently(job, () => findSaved(db, name));
  if (earlier && !isSame(earlier, asked)) {
    if (!replace) throw refusal;
    await forgetResult(job, earlier);
  }
  const saved = await patiently(job, async () => {
    if ((await listCollections(db, { name })).length > 0 && !(await findSaved(db, name)))
      throw new UsageError(`${db.databaseName} has a collection named ${name} already. Choose another name.`);
    await addSaved(db, { ...asked, saveId: randomUUID() });
    return findSaved(db, name);
  });
  // Another process may have been first.
  if (!saved || !isSame(saved, asked)) throw refusal;
  return saved;
}

/** No lease guards this. A `forget` may have ended meanwhile, and a collection left behind would bar the name. */
async function createCollection(db: Db, result: Result): Promise<void> {
  await prepareResult(db, result);
  const [collection] = await listCollections(db, { name: result.name });
  if (await findSaved(db, result.name)) return;
  if (collection) await commandOn(db, collection, 'drop');
  throw new EtlError(`Another process has forgotten ${result.name} meanwhile.`);
}

export interface SaveOptions {
  /** It needs the database, for the zones' names and the loaded months' columns. */
  readQuestion(job: Job): Promise<Question>;
  /** Only these are computed now. The next `run` fills in the rest. */
  months?: MonthRange;
  replace: boolean;
  download: boolean;
}

export const save = (context: Context, options: SaveOptions): Promise<JobResult> =>
  withJob(context, {
    command: 'save',
    async work(job) {
      const asked = await options.readQuestion(job);
      const result = await record(job, asked, options.replace);
      await patiently(job, () => createCollection(job.store.db, result));
      job.log.info(`Saved ${result.name}: ${result.question}`);

      const isWanted = ({ service, month }: ServiceMonth): boolean =>
        asked.services.includes(service) && (!options.months || inRange(month, options.months));
      await fillIn(job, (await monthsInUse(job)).filter(isWanted), {
        command: 'save',
        only: [result.name],
        mayDownload: options.download,
      });
    },
  });

export async function forget(
  context: Context,
  name: string,
  confirm: () => Promise<boolean>,
): Promise<JobResult | undefined> {
  await withExistingDb(context, async (db) => {
    const names = [...(await savedResults(db)), ...(db ? await resultsBeingForgotten(db) : [])].map(
      (result) => result.name,
    );
    if (!names.includes(name))
      throw new UsageError(
        `There is no saved result "${name}". ${names.length > 0 ? `These are saved: ${names.join(', ')}.` : 'None is saved.'}`,
      );
  });
  if (!(await confirm())) return undefined;
  return withJob(context, {
    command: 'forget',
    async work(job) {
      const result = await patiently(job, () => findSaved(job.store.db, name));
      await (result ? forgetResult(job, result) : finishForgetting(job));
    },
  });
}
