import type { Collection, Db } from 'mongodb';
import { FARE_MODELS } from '../../store/catalog/collections.js';
import type { Service, ServiceMonth } from '../../tlc/months.js';

/** From the simplest model to the least simple. */
export const MODEL_NAMES = ['mean', 'linear', 'tree', 'boosted_trees'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

export const SPLITS = ['train', 'validation', 'test'] as const;
export type Split = (typeof SPLITS)[number];

/** How a model came about. Errors are in dollars. */
export interface FitFigures {
  train_rmse: number;
  /** How many inputs the model has. The linear model has one for each category. */
  features: number;
  /** How many of the training trips it was fitted to. */
  fitted_trips: number;
  /** Its settings, of which some were chosen on the validation months. */
  parameters?: Record<string, number>;
}

export interface CandidateFigures extends FitFigures {
  name: ModelName;
  validation_rmse: number;
  /** The time to fit it, without the time to read the trips. */
  seconds: number;
}

/** The figures of one run of `train`. */
export interface Training {
  selected: ModelName;
  test_rmse: number;
  baseline_test_rmse: number;
  /** The selected model's mean absolute error on the test months. */
  test_mae: number;
  candidates: CandidateFigures[];
  months: Record<Split, ServiceMonth[]>;
  /** Plausible trips. */
  trips: Record<Split, number>;
  /** Plausible trips that were left out for a missing or absurd total. */
  trips_left_out?: number;
  seed: number;
  seconds: number;
  trained_at: Date;
}

/** What every document of `fare_models` has. */
export interface Provenance {
  _id: string;
  training_id: string;
  /** Keys such as `yellow_2024-01`. Dropping any of these months removes the document. */
  source_months: string[];
}

const TRAINING_ID = 'training';

/** The figures of the newest training, if there is one. */
export async function latestFareModels(db: Db): Promise<(Training & Provenance) | undefined> {
  const filter = { _id: TRAINING_ID, training_id: { $exists: true } };
  return (await db.collection<Training & Provenance>(FARE_MODELS).findOne(filter)) ?? undefined;
}

// The documents of `fare_models` that `predict` reads.

/** Rises when older releases could no longer use these documents. */
export const MODEL_FORMAT = 1;

/**
 * What the codes from 1 up stand for, for each feature. For an amount these are the lower ends of its bins, and for
 * a category its values, with NaN for "missing". Code 0 is a missing amount, or a category that training never saw.
 */
export type Encoding = number[][];

export interface LinearTerms {
  /** Dollars for each unit of an amount. */
  slopes: number[];
  /** For each feature, the dollars that each of its codes adds. An amount has only code 0, for "missing". */
  weights: number[][];
}

/**
 * `nodes` holds each split as its feature, its left and its right child, and a bit for each code of the feature,
 * which is set if that code goes right. A child is the position of a split, or `~i` for `leaves[i]`.
 */
export interface Tree {
  nodes: number[];
  leaves: number[];
}

/** Every candidate is a sum of these parts. */
export interface Model {
  intercept: number;
  linear?: LinearTerms;
  trees: Tree[];
}

/** A zone id, a borough, or null for anywhere. */
export type Place = number | string | null;

/** The means and the most common codes of one service's trips between two places. */
export interface RouteHistory {
  to: Place;
  service: Service;
  trips: number;
  trip_distance?: number;
  trip_duration_minutes?: number;
  RatecodeID?: number;
  payment_type?: number;
  passenger_count?: number;
}

export interface Origin {
  from: Place;
  routes: RouteHistory[];
}

/** Mean absolute errors on test trips whose predicted fare is in a band. */
export interface ErrorBand {
  from_fare: number;
  /** With the trip's own distance and duration. */
  measured: number;
  /** With nothing but its zones and time. */
  filled_in: number;
}

export interface Inputs {
  format: number;
  encoding: Encoding;
  /** For each hour of the week, how much longer trips take than their routes' means. */
  slowdown: number[];
  typical_errors: ErrorBand[];
}

export interface TrainingParts {
  training: Training;
  inputs: Inputs;
  models: [ModelName, Model][];
  origins: Origin[];
}

const INPUTS_ID = 'inputs';
const modelId = (name: ModelName): string => `model_${name}`;
const originId = (from: Place): string => (from === null ? 'routes' : `routes_from_${from}`);

export async function insertTraining(
  collection: Collection,
  { training, inputs, models, origins }: TrainingParts,
  provenance: Omit<Provenance, '_id'>,
): Promise<void> {
  const documents = [
    { _id: TRAINING_ID, ...training },
    { _id: INPUTS_ID, ...inputs },
    ...models.map(([name, model]) => ({ _id: modelId(name), ...model })),
    ...origins.map((origin) => ({ _id: originId(origin.from), ...origin })),
  ];
  await (collection as unknown as Collection<Provenance>).insertMany(
    documents.map((document) => ({ ...document, ...provenance })),
  );
}

/** What a prediction from or to these places needs. Undefined if the training has since been replaced or dropped. */
export async function findTrainingParts(
  db: Db,
  { training_id, selected }: Training & Provenance,
  places: readonly Place[],
): Promise<{ inputs: Inputs; model: Model; origins: Origin[] } | undefined> {
  const find = async <Part>(_id: string): Promise<Part | undefined> =>
    ((await db.collection<Provenance>(FARE_MODELS).findOne({ _id, training_id })) as Part | null) ?? undefined;
  const origins = await Promise.all(places.map((place) => find<Origin>(originId(place))));
  // Read last: if these are still there, an origin that was not found never existed.
  const [inputs, model] = await Promise.all([find<Inputs>(INPUTS_ID), find<Model>(modelId(selected))]);
  const found = origins.filter((origin) => origin !== undefined);
  return inputs && model && found.some(({ from }) => from === null) ? { inputs, model, origins: found } : undefined;
}
