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
import type { Counter, Estimate, Estimates, Estimator } from './estimator.js';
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

export interface Heading {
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
  method: Estimator['method'] | 'exact';
  parameters: Estimates['parameters'];
  seconds: number;
  memory_bytes: number;
}

export type EstimateAnswer = Heading & MethodFigures & { rows: (ResultDocument & Estimate)[] };

interface Task {
  db: Db;
  question: Question;
  loads: Load[];
  zones: ZoneLookup | undefined;
  top: number;
}

export async function prepare(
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

/** Shows every trip to each counter in one pass, and times each by itself. */
export async function countTrips(
  context: Context,
  { db, question, loads }: Task,
  { confidence, seed }: EstimateOptions,
  counters: Partial<Counter>[],
): Promise<{ heading: Heading; watches: Stopwatch[] }> {
  const watches = counters.map(() => new Stopwatch());
  const whole = new Stopwatch();
  await whole.timeAsync(() =>
    scanTrips(context, db, { label: 'estimating', loads, fields: question.reads }, (trips, load) =>
      counters.forEach((counter, index) => watches[index].time(() => counter.add?.(trips, load))),
    ),
  );
  const heading = {
    name: question.result?.name,
    by: question.by,
    months: loads.map(({ service, month }) => ({ service, month })),
    trips: tripsIn(loads),
    confidence,
    seed,
    read_seconds: whole.seconds - sumOf(watches, ({ seconds }) => seconds),
  };
  return { heading, watches };
}

export function conclude(
  estimator: Estimator,
  watch: Stopwatch,
  rows: number,
): { figures: MethodFigures; estimates: Estimates; top: Count[] } {
  const estimates = watch.time(() => estimator.finish());
  const top = watch.time(() => estimates.top(rows));
  const { parameters, bytes } = estimates;
  const figures = { method: estimator.method, parameters, seconds: watch.seconds, memory_bytes: bytes };
  return { figures, estimates, top };
}

export async function estimate(
  context: Context,
  db: Db | undefined,
  method: Estimator['method'],
  options: EstimateOptions,
): Promise<EstimateAnswer> {
  const task = await prepare(context, db, options);
  const { question, zones } = task;
  const estimator =
    method === 'sample' ? sampleEstimator(question, options) : sketchEstimator(question, options, task.top);
  const { heading, watches } = await countTrips(context, task, options, [estimator]);
  const { figures, estimates, top } = conclude(estimator, watches[0], task.top);
  const rows = top.map(({ key }, index) => ({
    ...describeKey(question, key, zones),
    ...estimates.of(key),
    rank: index + 1,
  }));
  return { ...heading, ...figures, rows };
}
