import { Double, Long, type Collection, type Db } from 'mongodb';
import type { Context } from '../config/context.js';
import { firstTripId, MAX_ROWS_PER_FILE } from '../services/index.js';
import { TRIP_SAMPLE, tripsName } from '../store/catalog/collections.js';
import type { Load } from '../store/catalog/loads.js';
import { secondsSince } from '../support/format.js';
import type { MonthRange, ServiceMonth } from '../tlc/months.js';
import { checkReplaceable, replaceCollection } from '../store/publish/replace-collection.js';
import { Reservoir } from './reservoir.js';
import { tripsToRead, scanTrips, whileUnchanged } from './scan.js';

/** The ids ascend. The server does the copying, so each field keeps its BSON type. */
async function copyTrips(db: Db, load: Load, ids: Float64Array, weight: number, sample: Collection): Promise<void> {
  const $in = Array.from(ids, (id) => Long.fromNumber(id));
  await db
    .collection(tripsName(load))
    .aggregate([
      // Given `$in` alone, MongoDB 6.0 scans the whole of a clustered collection.
      { $match: { _id: { $in, $gte: $in.at(0), $lte: $in.at(-1) } } },
      { $set: { weight: new Double(weight) } },
      { $merge: { into: sample.collectionName, whenMatched: 'fail' } },
    ])
    .toArray();
}

export interface SampleOptions {
  months?: MonthRange;
  size: number;
  seed: number;
}

export interface SampleSummary {
  collection: string;
  /** Less than was asked for if there are fewer trips. */
  size: number;
  trips: number;
  weight: number;
  seed: number;
  months: (ServiceMonth & { sampled: number })[];
  seconds: number;
}

const IDS_PER_COPY = 5000;

function idsOf(month: ServiceMonth, ids: Float64Array): Float64Array {
  const first = firstTripId(month);
  return ids.filter((id) => id >= first && id < first + MAX_ROWS_PER_FILE).sort();
}

/** Replaces `trip_sample`. Only ids pass through the reservoir, so a sampled trip costs a few bytes of memory. */
export async function sample(
  context: Context,
  existing: Db | undefined,
  options: SampleOptions,
): Promise<SampleSummary> {
  const startedAt = Date.now();
  const { db, loads } = await tripsToRead(context, existing, options.months);
  await checkReplaceable(db, TRIP_SAMPLE);

  const reservoir = new Reservoir(options.size, options.seed);
  const slots: number[] = [];
  await scanTrips(context, db, { label: 'sampling', loads, fields: ['_id'] }, (trips) => {
    for (const { _id } of trips) {
      const slot = reservoir.nextSlot();
      if (slot !== undefined) slots[slot] = Number(_id);
    }
  });

  const ids = Float64Array.from(slots);
  const chosen = new Map(loads.map((load) => [load, idsOf(load, ids)]));
  const counts = { size: ids.length, trips: reservoir.seen, weight: reservoir.seen / ids.length };
  async function fill(staging: Collection): Promise<void> {
    let done = 0;
    for (const [load, own] of chosen) {
      for (let start = 0; start < own.length; start += IDS_PER_COPY) {
        context.signal.throwIfAborted();
        const part = own.subarray(start, start + IDS_PER_COPY);
        await copyTrips(db, load, part, counts.weight, staging);
        done += part.length;
        bar.update(done, ids.length);
      }
    }
  }
  const bar = context.progress.start('storing the sample', 'rows');
  await replaceCollection(db, TRIP_SAMPLE, (staging) => whileUnchanged(db, loads, () => fill(staging))).finally(() =>
    bar.finish(),
  );
  return {
    collection: TRIP_SAMPLE,
    ...counts,
    seed: options.seed,
    months: [...chosen].map(([{ service, month }, { length }]) => ({ service, month, sampled: length })),
    seconds: secondsSince(startedAt),
  };
}
