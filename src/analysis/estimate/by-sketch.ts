import type { Load } from '../../store/catalog/loads.js';
import { CountMinSketch, type SketchOptions } from './count-min.js';
import type { Estimator } from './estimator.js';
import { FrequentKeys } from './frequent-keys.js';
import { bytesOfCounts, mostFrequent, type Count, type Key } from './keys.js';
import type { Question } from './question.js';

/** A sketch cannot list its keys, so a summary of the frequent ones runs beside it, across all months. */
export function sketchEstimator(question: Question, options: SketchOptions, rowsWanted: number): Estimator {
  const merged = new CountMinSketch(options);
  const candidates = new FrequentKeys(Math.max(Math.ceil(1 / options.epsilon), rowsWanted));
  let month: { load: Load; sketch: CountMinSketch } | undefined;
  const mergeMonth = (): void => month && merged.merge(month.sketch);
  const estimated = (key: Key): Count => ({ key, trips: merged.estimate(key) });

  function top(rows: number): Count[] {
    // A rare key that shares its counters with frequent ones looks frequent to the sketch, but not to the summary.
    const ceilings = [...candidates.counts].map(([key, { count }]) => ({
      key,
      trips: Math.min(merged.estimate(key), count + candidates.shortfall),
    }));
    const chosen = mostFrequent(ceilings, rows).map(({ key }) => estimated(key));
    return mostFrequent(chosen, rows);
  }

  return {
    method: 'sketch',
    add(trip, load) {
      if (month?.load !== load) {
        mergeMonth();
        month = { load, sketch: new CountMinSketch(options) };
      }
      const key = question.keyOf(trip, load);
      if (key === undefined) return;
      month.sketch.add(key);
      candidates.add(key);
    },
    finish() {
      mergeMonth();
      // Counts are whole, so an excess of at most ε·N is also at most the whole part of that.
      const error_bound = Math.floor(options.epsilon * merged.total);
      return {
        parameters: { epsilon: options.epsilon, width: merged.width, depth: merged.depth, counted: merged.total },
        bytes: merged.counters.byteLength + bytesOfCounts(candidates.counts.keys()),
        top,
        of: (key) => ({ trips: merged.estimate(key), error_bound }),
      };
    },
  };
}
