import { sumOf } from '../../support/collections.js';
import { Reservoir } from '../reservoir.js';
import type { EstimateOptions } from './estimate.js';
import type { Estimator } from './estimator.js';
import { mostFrequent, type Key } from './keys.js';
import { marginOfShare } from './margin.js';
import type { Question } from './question.js';

/** Draws the same trips as `sample` does for this size and seed, and keeps only their keys. */
export function sampleEstimator(question: Question, { size, confidence, seed }: EstimateOptions): Estimator {
  const reservoir = new Reservoir(size, seed);
  const slots: (Key | undefined)[] = [];
  return {
    method: 'sample',
    add(trip, load) {
      const slot = reservoir.nextSlot();
      if (slot !== undefined) slots[slot] = question.keyOf(trip, load);
    },
    finish() {
      const { seen, filled } = reservoir;
      const hits = new Map<Key, number>();
      for (const key of slots) if (key !== undefined) hits.set(key, (hits.get(key) ?? 0) + 1);
      const scaled = (count: number): number => Math.round((count * seen) / filled);
      const margin = (count: number): number => Math.ceil(seen * marginOfShare(count, filled, seen, confidence));
      const counts = Array.from(hits, ([key, count]) => ({ key, trips: scaled(count) }));
      return {
        parameters: { size: filled },
        bytes: sumOf(slots, (key) => key?.length ?? 1),
        top: (rows) => mostFrequent(counts, rows),
        of: (key) => ({ trips: scaled(hits.get(key) ?? 0), error_bound: margin(hits.get(key) ?? 0) }),
      };
    },
  };
}
