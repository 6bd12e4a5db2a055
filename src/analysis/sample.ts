import type { Collection, Db } from 'mongodb';
import type { Context } from '../config/context.js';
import type { Load } from '../store/loads.js';
import { TRIP_SAMPLE } from '../store/names.js';
import { checkReplaceable, replaceCollection } from '../store/replace-collection.js';
import { copyToSample } from '../store/trip-sample.js';
import { secondsSince } from '../support/format.js';
import type { MonthRange, ServiceMonth } from '../tlc/months.js';
import { firstTripId, MAX_ROWS_PER_FILE } from '../tlc/trip-id.js';
import { Reservoir } from './reservoir.js';
import { monthsToRead, scanTrips, whileUnchanged } from './scan.js';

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

async function copyTrips(
  { progress, signal }: Context,
  db: Db,
  chosen: Map<Load, Float64Array>,
  { size, weight }: Pick<SampleSummary, 'size' | 'weight'>,
  staging: Collection,
): Promise<void> {
  const bar = progress.start('storing the sample', 'rows');
  let done = 0;
  try {
    for (const [load, ids] of chosen) {
      for (let start = 0; start < ids.length; start += IDS_PER_COPY) {
        signal.throwIfAborted();
        const part = ids.subarray(start, start + IDS_PER_COPY);
        await copyToSample(db, load, part, weight, staging);
        bar.update((done += part.length), size);
      }
    }
  } finally {
    bar.finish();
  }
}

/** Replaces `trip_sample`. Only ids pass through the reservoir, so a sampled trip costs a few bytes of memory. */
export async function sample(context: Context, db: Db, options: SampleOptions): Promise<SampleSummary> {
  const startedAt = Date.now();
  const loads = await monthsToRead(context, db, options.months);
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
  await replaceCollection(db, TRIP_SAMPLE, (staging) =>
    whileUnchanged(db, loads, () => copyTrips(context, db, chosen, counts, staging)),
  );
  return {
    collection: TRIP_SAMPLE,
    ...counts,
    seed: options.seed,
    months: [...chosen].map(([{ service, month }, { length }]) => ({ service, month, sampled: length })),
    seconds: secondsSince(startedAt),
  };
}
