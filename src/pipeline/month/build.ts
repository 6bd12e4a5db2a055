import { ObjectId } from 'mongodb';
import { cleaningOf } from '../../config/settings.js';
import type { Slice, TripFile } from '../../extract/trip-file.js';
import type { ZoneIndex } from '../../extract/zones/grid.js';
import type { Result } from '../../results/result.js';
import { Tallies } from '../../results/tallies.js';
import type { Piece } from '../../results/tally.js';
import { schemaNamed, scopeOf } from '../../services/index.js';
import type { Schema } from '../../services/schema.js';
import { patiently } from '../../store/connect/errors.js';
import { addTripIndexes, indexesComeFirst } from '../../store/publish/indexes.js';
import { countSince, createStaging, dropStaging, serverTerm, type Staging } from '../../store/publish/staging.js';
import { sumOf } from '../../support/collections.js';
import { EtlError } from '../../support/errors.js';
import { formatCount } from '../../support/format.js';
import { withRetries } from '../../support/retry.js';
import { describeMonths } from '../../tlc/months.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import { emptyFacts, mergeFacts, type Facts } from '../../transform/facts.js';
import type { Cleaning } from '../../transform/rules.js';
import type { Connected, With } from '../job/job.js';
import { defaultWorkers } from '../job/pool.js';
import type { LeasedMonth } from './month.js';

/** All that decides what one pass over a file makes. */
export interface BuildPlan {
  file: TripFile;
  months: readonly LeasedMonth[];
  schema: Schema;
  cleaning: Cleaning;
  zones: ZoneLookup | undefined;
  shapes: ZoneIndex | undefined;
}

export interface BuiltMonth extends LeasedMonth {
  loadId: string;
  /** Its trips and rejected rows, whole and durable. A month without trips has none. */
  staging: Staging | undefined;
  facts: Facts;
  /** How many of the rows booked under it have their pickup in it. */
  pickedUp: number;
  /** What is wrong with one of the file's unreadable rows. The first month has it. */
  fault?: string;
  tallies: Map<Result, Piece[]>;
  rowsByThread: Map<number, number>;
}

const PROGRESS_EVERY_MS = 200;
const ATTEMPTS = 3;

export const storesTrips = ({ plan }: LeasedMonth): boolean => plan.kind === 'load' && plan.withTrips;

export async function planBuild(
  { settings, zones }: With<'zones'>,
  file: TripFile,
  months: readonly LeasedMonth[],
): Promise<BuildPlan> {
  const schema = schemaNamed(file.layout.schema);
  const shapes = file.layout.needsZoneShapes ? await zones.shapes() : undefined;
  return { file, months, schema, cleaning: cleaningOf(settings, schema), zones: await zones.lookup(), shapes };
}

async function fill(
  job: With<'pool'>,
  { file, cleaning, zones, shapes }: BuildPlan,
  months: readonly BuiltMonth[],
): Promise<void> {
  const { settings, pool } = job;
  const task = {
    ...{ cleaning, zones, shapes },
    months: months.map(({ lease, staging, tallies }) => ({
      ...lease.month,
      staging,
      results: [...tallies.keys()].map(({ name }) => name),
    })),
    mongo: { uri: job.store.uri, database: settings.database, retrySeconds: settings.mongodb_retry_seconds },
    rowsDone: new Int32Array(new SharedArrayBuffer(4)),
  };
  const merged = months.map(({ tallies }) =>
    [...tallies.keys()].map((result) => ({ result, sum: new Tallies(result.stored) })),
  );
  const fillFrom = async (slice: Slice): Promise<void> => {
    const report = await pool.run('build', { ...task, slice });
    const rowsRead = sumOf(report.months, ({ facts }) => facts.rows_read) + report.passedOver;
    months[0].fault ??= report.fault;
    if (rowsRead !== slice.rows)
      throw new EtlError(`Only ${rowsRead} of ${slice.rows} rows were read from a part of it.`);
    report.months.forEach(({ facts, pickedUp, pieces }, index) => {
      const month = months[index];
      mergeFacts(month.facts, facts);
      month.pickedUp += pickedUp;
      for (const { result, sum } of merged[index])
        month.tallies.set(
          result,
          sum.addAll(pieces[result.name], result.stored, scopeOf(month.lease.month.service, zones)).pieces(),
        );
      month.rowsByThread.set(report.threadId, (month.rowsByThread.get(report.threadId) ?? 0) + facts.rows_read);
    });
  };
  const bar = job.progress.start(describeMonths(months.map(({ lease }) => lease.month)), 'rows');
  const ticker = setInterval(() => bar.update(Atomics.load(task.rowsDone, 0), file.expectedRows()), PROGRESS_EVERY_MS);
  try {
    await pool.forEachSlice(file, AbortSignal.any([job.signal, ...months.map(({ lease }) => lease.lost)]), fillFrom);
  } finally {
    clearInterval(ticker);
    bar.finish();
  }
}

async function checkCounts(
  job: Connected,
  { lease, staging, facts }: BuiltMonth,
  term: string | undefined,
): Promise<void> {
  if (!staging) return;
  // This is a durable write, so whatever is counted after it will survive a crash or an election.
  await patiently(job, () => lease.confirm());
  for (const [{ name }, sent] of [
    [staging.trips, facts.rows_loaded],
    [staging.rejected, facts.rows_rejected],
  ] as const) {
    const stored = await patiently(job, () => countSince(job.store, name, term));
    if (stored === sent) continue;
    const message = `MongoDB holds ${formatCount(stored)} of ${formatCount(sent)} rows that it took, as after a crash or a rollback. Run again.`;
    throw new EtlError(message, { retryable: true });
  }
}

/** Every try has an id of its own, and so never meets the collections of an earlier one. */
async function beginMonth(
  { store, settings }: Connected,
  { schema, file }: BuildPlan,
  month: LeasedMonth,
): Promise<BuiltMonth> {
  const { lease, plan } = month;
  const loadId = new ObjectId().toHexString();
  const staging = storesTrips(month) ? await createStaging(store, lease.month, loadId, settings) : undefined;
  if (staging && indexesComeFirst(store, settings, file.expectedRows()))
    await addTripIndexes(store.db, staging, settings, staging.trips.name);
  const results = plan.kind === 'load' ? schema.results : plan.kind === 'skip' ? [] : plan.results;
  const tallies = new Map(results.map((result) => [result, []]));
  return { lease, plan, loadId, staging, facts: emptyFacts(), pickedUp: 0, tallies, rowsByThread: new Map() };
}

async function buildOnce(job: With<'pool'>, plan: BuildPlan): Promise<BuiltMonth[]> {
  const term = await patiently(job, () => serverTerm(job.store));
  const months: BuiltMonth[] = [];
  try {
    for (const month of plan.months) months.push(await patiently(job, () => beginMonth(job, plan, month)));
    await fill(job, plan, months);
    for (const month of months) await checkCounts(job, month, term);
    return months;
  } catch (error) {
    // Not left to `tidy`, which needs to write: a server that is over its quota takes nothing but removals.
    const staged = months.flatMap(({ staging }) => (staging ? [staging.trips, staging.rejected] : []));
    await dropStaging(job.store.db, staged).catch(() => {});
    throw error;
  }
}

/** Makes what the file's months need, in one pass. It starts again if MongoDB loses rows or a worker dies. */
export function build(job: With<'pool'>, plan: BuildPlan): Promise<BuiltMonth[]> {
  const label = describeMonths(plan.months.map(({ lease }) => lease.month));
  job.pool.resize(job.settings.workers ?? defaultWorkers(plan.months.some(storesTrips)));
  return withRetries(
    {
      mayRetry: (attempt) => attempt < ATTEMPTS,
      firstDelayMs: 250,
      maxDelayMs: 1000,
      signal: job.signal,
      onRetry: ({ message }) => job.log.warn(`${label}: ${message.split('. ')[0]}. Starting it again.`),
    },
    () => buildOnce(job, plan),
  );
}
