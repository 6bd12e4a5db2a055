import type { Db } from 'mongodb';
import type { Context } from '../../config/context.js';
import type { ResultDocument } from '../../results/result.js';
import { resultOf } from '../../services/index.js';
import type { Load } from '../../store/catalog/loads.js';
import { currentLookup } from '../../store/catalog/zones.js';
import { sumOf } from '../../support/collections.js';
import { UsageError } from '../../support/errors.js';
import type { MonthRange, ServiceMonth } from '../../tlc/months.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import { tripsToRead, scanTrips, tripsIn } from '../scan.js';
import { Stopwatch } from '../stopwatch.js';
import { sampleEstimator } from './by-sample.js';
import { sketchEstimator } from './by-sketch.js';
import type { Estimate, Estimates, Estimator } from './estimator.js';
import { exactCounter } from './exact.js';
import type { Count } from './keys.js';
import { describeKey, namedQuestion, questionBy, type Question } from './question.js';

export interface EstimateOptions {
  /** The name of a count table, or the fields to count by. */
  subject: string | string[];
  months?: MonthRange;
  top?: number;
  /** Of the sample. */
  size: number;
  /** Of the sketch. */
  epsilon: number;
  confidence: number;
  seed: number;
}

interface Heading {
  name?: string;
  by: readonly string[];
  months: ServiceMonth[];
  trips: number;
  confidence: number;
  seed: number;
  /** The time to read the trips, which a method's own `seconds` leaves out. */
  read_seconds: number;
}

export interface MethodFigures {
  method: Estimator['method'];
  parameters: Estimates['parameters'];
  seconds: number;
  memory_bytes: number;
}

export type EstimateAnswer = Heading & MethodFigures & { rows: (ResultDocument & Estimate)[] };

/** Over the rows of the exact answer. */
interface Errors {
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

interface Outcome {
  figures: MethodFigures;
  estimates: Estimates;
  top: Count[];
}

interface Task {
  db: Db;
  question: Question;
  loads: Load[];
  zones: ZoneLookup | undefined;
  top: number;
}

const COMPARED_EPSILONS = [0.01, 0.005, 0.001];

async function prepare(
  context: Context,
  existing: Db | undefined,
  { subject, months, top }: EstimateOptions,
): Promise<Task> {
  const named = typeof subject === 'string' ? namedQuestion(subject) : undefined;
  const { db, loads } = await tripsToRead(context, existing, months);
  const zones = await currentLookup(db);
  const unfit = loads.find(({ service }) => named?.result && !resultOf(service, named.result.name));
  if (unfit)
    throw new UsageError(
      `${unfit.service} trips lack the fields of ${named?.result?.name}. Choose other services with --service.`,
    );
  const question = named ?? questionBy(subject as string[], loads, zones);
  return { db, question, loads, zones, top: top ?? question.shows };
}

/** Shows every trip to each estimator in one pass, and times each by itself. */
async function runMethods(
  context: Context,
  { db, question, loads, top: rows }: Task,
  { confidence, seed }: EstimateOptions,
  estimators: Estimator[],
): Promise<{ heading: Heading; outcomes: Outcome[] }> {
  const timed = estimators.map((estimator) => ({ estimator, watch: new Stopwatch() }));
  const startedAt = performance.now();
  await scanTrips(context, db, { label: 'estimating', loads, fields: question.reads }, (trips, load) => {
    for (const { estimator, watch } of timed) watch.time(() => trips.forEach((trip) => estimator.add(trip, load)));
  });
  const heading = {
    name: question.result?.name,
    by: question.by,
    months: loads.map(({ service, month }) => ({ service, month })),
    trips: tripsIn(loads),
    confidence,
    seed,
    read_seconds: (performance.now() - startedAt) / 1000 - sumOf(timed, ({ watch }) => watch.seconds),
  };
  const outcomes: Outcome[] = [];
  for (const { estimator, watch } of timed) {
    const estimates = await watch.timeAsync(() => estimator.finish());
    const top = watch.time(() => estimates.top(rows));
    const { parameters, bytes } = estimates;
    const figures = { method: estimator.method, parameters, seconds: watch.seconds, memory_bytes: bytes };
    outcomes.push({ figures, estimates, top });
  }
  return { heading, outcomes };
}

export async function estimate(
  context: Context,
  db: Db | undefined,
  method: 'sample' | 'sketch',
  options: EstimateOptions,
): Promise<EstimateAnswer> {
  const task = await prepare(context, db, options);
  const { question, zones } = task;
  const estimator =
    method === 'sample' ? sampleEstimator(question, options) : sketchEstimator(question, options, task.top);
  const { heading, outcomes } = await runMethods(context, task, options, [estimator]);
  const [{ figures, estimates, top }] = outcomes;
  const rows = top.map(({ key }, at) => ({ ...describeKey(question, key, zones), ...estimates.of(key), rank: at + 1 }));
  return { ...heading, ...figures, rows };
}

function errorsOf({ estimates, top }: Outcome, exact: readonly Count[]): Errors {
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
  db: Db | undefined,
  options: EstimateOptions,
): Promise<Comparison> {
  const task = await prepare(context, db, options);
  const { question, loads, zones } = task;
  const { heading, outcomes } = await runMethods(context, task, options, [
    exactCounter(context, task.db, question, loads),
    sampleEstimator(question, options),
    ...COMPARED_EPSILONS.map((epsilon) => sketchEstimator(question, { ...options, epsilon }, task.top)),
  ]);
  const [exact, ...others] = outcomes;
  return {
    ...heading,
    methods: outcomes.map((outcome) => ({ ...outcome.figures, ...errorsOf(outcome, exact.top) })),
    rows: exact.top.map(({ key, trips }, index) => ({
      ...describeKey(question, key, zones),
      trips,
      rank: index + 1,
      estimates: others.map(({ estimates }) => estimates.of(key)),
    })),
  };
}
