import type { Db } from 'mongodb';
import type { Context } from '../../config/context.js';
import type { ResultDocument } from '../../results/result.js';
import { sumOf } from '../../support/collections.js';
import { whileUnchanged } from '../scan.js';
import { sampleEstimator } from './by-sample.js';
import { sketchEstimator } from './by-sketch.js';
import { conclude, countTrips, prepare, type EstimateOptions, type Heading, type MethodFigures } from './estimate.js';
import type { Estimate, Estimates } from './estimator.js';
import { exactCounter } from './exact.js';
import { bytesOfCounts, mostFrequent, type Count } from './keys.js';
import { describeKey } from './question.js';

/** Over the rows of the exact answer. */
export interface Errors {
  max_error: number;
  mean_error_percent: number;
  /** How many of them the method's own list has. */
  top_found: number;
}

/** A row has the exact count in `trips`, and in `estimates` one entry for each method after the first. */
export interface Comparison extends Heading {
  methods: (MethodFigures & Errors)[];
  rows: (ResultDocument & { trips: number; estimates: Estimate[] })[];
}

const COMPARED_EPSILONS = [0.01, 0.005, 0.001];

function errorsOf(estimates: Estimates, top: readonly Count[], exact: readonly Count[]): Errors {
  const errorOf = ({ key, trips }: Count): number => Math.abs(estimates.of(key).trips - trips);
  const listed = new Set(top.map(({ key }) => key));
  return {
    max_error: Math.max(0, ...exact.map(errorOf)),
    mean_error_percent: sumOf(exact, (count) => (100 * errorOf(count)) / count.trips / exact.length),
    top_found: exact.filter(({ key }) => listed.has(key)).length,
  };
}

export async function compareMethods(
  context: Context,
  existing: Db | undefined,
  options: EstimateOptions,
): Promise<Comparison> {
  const task = await prepare(context, existing, options);
  const { db, question, loads, zones } = task;
  const exact = exactCounter(context, db, question, loads);
  const estimators = [
    sampleEstimator(question, options),
    ...COMPARED_EPSILONS.map((epsilon) => sketchEstimator(question, { ...options, epsilon }, task.top)),
  ];
  const { heading, watches } = await countTrips(context, task, options, [exact, ...estimators]);
  const [exactWatch, ...otherWatches] = watches;
  const counts = await whileUnchanged(db, loads, () => exactWatch.timeAsync(() => exact.finish()));
  const exactTop = mostFrequent(counts, task.top);
  const concluded = estimators.map((estimator, index) => conclude(estimator, otherWatches[index], task.top));
  return {
    ...heading,
    methods: [
      {
        method: 'exact',
        parameters: {},
        seconds: exactWatch.seconds,
        memory_bytes: bytesOfCounts(counts.map(({ key }) => key)),
        max_error: 0,
        mean_error_percent: 0,
        top_found: exactTop.length,
      },
      ...concluded.map(({ figures, estimates, top }) => ({ ...figures, ...errorsOf(estimates, top, exactTop) })),
    ],
    rows: exactTop.map(({ key, trips }, index) => ({
      ...describeKey(question, key, zones),
      trips,
      rank: index + 1,
      estimates: concluded.map(({ estimates }) => estimates.of(key)),
    })),
  };
}
