import type { Document } from 'mongodb';
import type { Load } from '../../store/catalog/loads.js';
import type { Count, Key } from './keys.js';

export interface Estimate {
  trips: number;
  /** With the stated confidence, the true count is no further from `trips` than this. */
  error_bound: number;
}

/** What an estimator knows once it has seen every trip. */
export interface Estimates {
  /** How it was set up, for the output. */
  parameters: Record<string, number>;
  bytes: number;
  top(rows: number): Count[];
  of(key: Key): Estimate;
}

/** One way of counting trips by key. */
export interface Estimator {
  method: 'exact' | 'sample' | 'sketch';
  add(trip: Document, load: Load): void;
  finish(): Estimates | Promise<Estimates>;
}
