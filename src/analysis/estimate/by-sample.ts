import { sumOf } from '../../support/collections.js';
import { Reservoir } from '../reservoir.js';
import type { Estimate, Estimator } from './estimator.js';
import { mostFrequent, type Count, type Key } from './keys.js';
import { marginOfShare } from './margin.js';
import type { Question } from './question.js';

export interface SamplingOptions {
  size: number;
  confidence: number;
  seed: number;
}

/** Draws the same trips as `sample` does for this size and seed, and keeps only their keys. */
export function sampleEstimator(question: Question, { size, confidence, seed }: SamplingOptions): Estimator {
  const reservoir = new Reservoir(size, seed);
  const slots: (Key | undefined)[] = [];
  return {
    method: 'sample',
    add(trips, load) {
      for (const trip of trips) {
        const slot = reservoir.nextSlot();
        if (slot !== undefined) slots[slot] = question.keyOf(trip, load);
      }
    },
    finish() {
      const { seen, filled } = reservoir;
      const hits = new Map<Key, number>();
      for (const key of slots) if (key !== undefined) hits.set(key, (hits.get(key) ?? 0) + 1);
      const scaled = (count: number): number => Math.round((count * seen) / filled);
      const of = (key: Key, count = hits.get(key) ?? 0): Estimate => ({
        trips: scaled(count),
        error_bound: Math.ceil(seen * marginOfShare(count, filled, seen, confidence)),
      });
      function* counts(): Generator<Count> {
        for (const [key, count] of hits) yield { key, trips: scaled(count) };
      }
      return {
        parameters: { size: filled },
        bytes: sumOf(slots, (key) => key?.length ?? 1),
        top: (rows) => mostFrequent(counts(), rows),
        of,
      };
    },
  };
}
