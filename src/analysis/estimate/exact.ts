import type { Db } from 'mongodb';
import { allDocuments, mergeResult } from '../../answers/merge.js';
import type { Context } from '../../config/context.js';
import { hasResult, type Load } from '../../store/catalog/loads.js';
import { formatCount } from '../../support/format.js';
import { scanTrips, whileUnchanged } from '../scan.js';
import type { Estimates, Estimator } from './estimator.js';
import { FrequentKeys } from './frequent-keys.js';
import { bytesOfCounts, mostFrequent, toKey, type Count, type Value } from './keys.js';
import type { Question } from './question.js';

const EXACT_CAPACITY = 100_000;

function asEstimates(counts: readonly Count[]): Estimates {
  const byKey = new Map(counts.map(({ key, trips }) => [key, trips]));
  return {
    parameters: {},
    bytes: bytesOfCounts(byKey.keys()),
    top: (rows) => mostFrequent(counts, rows),
    of: (key) => ({ trips: byKey.get(key) ?? 0, error_bound: 0 }),
  };
}

/** Counts in one pass while the keys fit in memory. Beyond that, a second pass recounts the ones that were kept. */
export function byCounting(
  context: Context,
  db: Db,
  question: Question,
  loads: readonly Load[],
  capacity = EXACT_CAPACITY,
): Estimator {
  const frequent = new FrequentKeys(capacity);

  async function recount(): Promise<void> {
    for (const entry of frequent.counts.values()) entry.count = 0;
    await scanTrips(context, db, { label: 'recounting', loads, fields: question.reads }, (trips, load) => {
      for (const trip of trips) {
        const entry = frequent.counts.get(question.keyOf(trip, load) ?? '');
        if (entry) entry.count++;
      }
    });
    context.log.warn(
      `There are too many values to count them all. The exact counts are right, but a value with up to ` +
        `${formatCount(frequent.shortfall)} trips may be missing from the list.`,
    );
  }

  return {
    method: 'exact',
    add(trip, load) {
      const key = question.keyOf(trip, load);
      if (key !== undefined) frequent.add(key);
    },
    async finish() {
      if (frequent.shortfall > 0) await recount();
      return asEstimates(Array.from(frequent.counts, ([key, { count }]) => ({ key, trips: count })));
    },
  };
}

/** The true counts that estimates are compared with: those of the stored result, if every month has it. */
export function exactCounter(context: Context, db: Db, question: Question, loads: readonly Load[]): Estimator {
  const { result, by } = question;
  if (!result || !loads.every((load) => hasResult(load, result))) return byCounting(context, db, question, loads);
  const read = async (): Promise<Estimates> => {
    const rows = await allDocuments(await mergeResult(db, result, loads, { top: Infinity }));
    return asEstimates(
      rows.map((row) => ({ key: toKey(by.map((name) => row[name] as Value)), trips: row.trips as number })),
    );
  };
  return { method: 'exact', add() {}, finish: () => whileUnchanged(db, loads, read) };
}
