import { ObjectId, type Collection, type Db } from 'mongodb';
import { VERSION } from '../support/package.js';
import { identify, isKnownDead, type ProcessIdentity } from '../support/processes.js';
import type { ServiceMonth } from '../tlc/months.js';
import { RUNS } from './names.js';

export interface MonthOutcome extends ServiceMonth {
  outcome: 'loaded' | 'up_to_date' | 'not_published' | 'no_rows' | 'would_load' | 'dropped' | 'failed';
  /** Why the month was, or would be, loaded. */
  reason?: string;
  error?: string;
  rows_read?: number;
  rows_loaded?: number;
  rows_rejected?: number;
  seconds?: number;
}

export interface Run {
  _id: ObjectId;
  command: string;
  taxi_etl_version: string;
  process: ProcessIdentity;
  status: 'running' | 'ok' | 'failed' | 'interrupted' | 'killed';
  started_at: Date;
  finished_at?: Date;
  months: MonthOutcome[];
  /** Failures that belong to no one month. */
  errors: string[];
}

export type Failure = ServiceMonth & { error: string; at: Date };

const runsOf = (db: Db): Collection<Run> => db.collection<Run>(RUNS);

export const newRun = (command: string): Run => ({
  _id: new ObjectId(),
  command,
  taxi_etl_version: VERSION,
  process: identify(process.pid),
  status: 'running',
  started_at: new Date(),
  months: [],
  errors: [],
});

export async function saveRun(db: Db, run: Run): Promise<void> {
  await runsOf(db).replaceOne({ _id: run._id }, run, { upsert: true });
}

export async function markKilledRuns(db: Db): Promise<void> {
  const dead = (await runsOf(db).find({ status: 'running' }).toArray()).filter((run) => isKnownDead(run.process));
  if (dead.length > 0)
    await runsOf(db).updateMany(
      { _id: { $in: dead.map(({ _id }) => _id) }, status: 'running' },
      { $set: { status: 'killed' } },
    );
}

export const lastRun = async (db: Db): Promise<Run | undefined> =>
  (await runsOf(db).findOne({ taxi_etl_version: { $exists: true } }, { sort: { started_at: -1 } })) ?? undefined;

/** The months whose latest attempt failed. */
export const standingFailures = (db: Db): Promise<Failure[]> =>
  runsOf(db)
    .aggregate<Failure>([
      { $unwind: '$months' },
      { $replaceWith: { $mergeObjects: ['$months', { at: { $ifNull: ['$finished_at', '$started_at'] } }] } },
      { $group: { _id: ['$service', '$month'], latest: { $top: { sortBy: { at: -1 }, output: '$$ROOT' } } } },
      { $replaceWith: '$latest' },
      { $match: { outcome: 'failed' } },
      { $project: { service: 1, month: 1, error: 1, at: 1 } },
      { $sort: { month: 1, service: -1 } },
    ])
    .toArray();
