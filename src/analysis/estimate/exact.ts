import type { Db } from 'mongodb';
import { allDocuments, mergeResult } from '../../answers/merge.js';
import type { Context } from '../../config/context.js';
import type { Result } from '../../results/result.js';
import { hasResult, type Load } from '../../store/catalog/loads.js';
import { formatCount } from '../../support/format.js';
import { scanTrips } from '../scan.js';
import type { Counter } from './estimator.js';
import { FrequentKeys } from './frequent-keys.js';
import { toKey, type Count, type Value } from './keys.js';
import type { Question } from './question.js';

/** The true counts that estimates are compared with. */
export interface ExactCounter extends Partial<Counter> {
  /** The counts of all keys or, if there are too many, of the frequent ones. */
  finish(): Promise<Count[]>;
}

const EXACT_CAPACITY = 100_000;

function fromStoredResult(db: Db, result: Result, by: readonly string[], loads: readonly Load[]): ExactCounter {
  return {
    async finish() {
      const documents = await allDocuments(await mergeResult(db, result, loads, { top: Infinity }));
      return documents.map((row) => ({
        key: toKey(by.map((name) => row[name] as Value)),
        trips: row.trips as number,
      }));
    },
  };
}

/** Counts in one pass while the keys fit in memory. Beyond that, a second pass recounts the ones that were kept. */
export function byCounting(
  context: Context,
  db: Db,
  question: Question,
  loads: readonly Load[],
  capacity = EXACT_CAPACITY,
): Required<ExactCounter> {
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
    add(trips, load) {
      for (const trip of trips) {
        const key = question.keyOf(trip, load);
        if (key !== undefined) frequent.add(key);
      }
    },
    async finish() {
      if (frequent.shortfall > 0) await recount();
      return Array.from(frequent.counts, ([key, { count }]) => ({ key, trips: count }));
    },
  };
}

export function exactCounter(context: Context, db: Db, question: Question, loads: readonly Load[]): ExactCounter {
  const { result } = question;
  const isStored = result && loads.every((load) => hasResult(load, result));
  return isStored ? fromStoredResult(db, result, question.by, loads) : byCounting(context, db, question, loads);
}
