import type { Db } from 'mongodb';
import type { ServiceMonth } from '../tlc/months.js';
import { FARE_MODELS } from './names.js';

/** From the simplest model to the least simple. */
export const MODEL_NAMES = ['mean', 'linear', 'tree', 'boosted_trees'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

export const SPLITS = ['train', 'validation', 'test'] as const;
export type Split = (typeof SPLITS)[number];

/** Errors are in dollars. */
export interface CandidateFigures {
  name: ModelName;
  train_rmse: number;
  validation_rmse: number;
  /** How many inputs the model has. The linear model has one for each category. */
  features: number;
  /** The time to fit it, without the time to read the trips. */
  seconds: number;
  /** How many of the training trips it was fitted to. */
  fitted_trips: number;
  /** Its settings, of which some were chosen on the validation months. */
  parameters?: Record<string, number>;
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

export const TRAINING_ID = 'training';

/** The figures of the newest training, if there is one. */
export async function latestFareModels(db: Db): Promise<(Training & Provenance) | undefined> {
  const filter = { _id: TRAINING_ID, training_id: { $exists: true } };
  return (await db.collection<Training & Provenance>(FARE_MODELS).findOne(filter)) ?? undefined;
}
