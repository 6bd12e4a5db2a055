import { sumOf } from '../support/collections.js';
import type { TripValues } from '../tlc/batch.js';
import type { Month } from '../tlc/months.js';
import { boroughOf, type TripEnd, type ZoneLookup } from '../tlc/zones.js';
import type { MonthRows } from '../transform/clean.js';
import type { Measure } from './measures.js';
import type { Tally } from './tally.js';

export type Tallies = Record<string, Tally<Record<string, Measure>>>;
export type ResultDocument = Record<string, unknown>;

/**
 * What `query` keeps apart when it merges months. All but `nothing` also keep the services apart.
 * With `hours` or `days`, the key of every tally begins with the number of those since 1970.
 */
export type KeptApart = 'hours' | 'days' | 'months' | 'months_of_year' | 'services' | 'nothing';

export interface Presentation {
  zones: ZoneLookup | undefined;
  /** The month that the tallies are of, if it is one. */
  month?: Month;
  /** For a result that `limitsItself`: how many ranks to give. */
  top?: number;
}

/** One question about trips, and how to answer it. */
export interface Result<Values = TripValues, State extends Tallies = Tallies> {
  /** Also the name of its collection. */
  name: string;
  /** Raise it when its tallies or documents change. Loaded months then lack it, until it is computed again. */
  version: number;
  question: string;
  /** What it counts: kept trips, plausible ones, some figures of each, or rejected rows too. */
  over: 'kept' | 'plausible' | 'both' | 'rows';
  /** The fields that tell its documents of one month apart. */
  keys: readonly string[];
  keptApart: KeptApart;
  /** Indexes besides the one on month and service. */
  indexes?: readonly Record<string, 1 | -1>[];
  /** How many documents `query` shows unless told. */
  shows?: number;
  /** What `--top` goes by, if its documents have no `trips`. */
  busiestBy?: string;
  /** `documents` applies `top` itself, within each of its groups. */
  limitsItself?: boolean;
  needsZones?: boolean;
  /** `query` takes in every loaded service, and not just the usual ones. */
  coversAllServices?: boolean;

  create(): State;
  /** Runs in the workers, once per batch. */
  accumulate(state: State, trips: Values, rows: MonthRows, zones: ZoneLookup | undefined): void;
  documents(state: State, presentation: Presentation): ResultDocument[];
  /** A last line for the table that `query` prints. */
  footer?(state: State): ResultDocument;
}

/** Infers the type of the state from `create`. */
export const defineResult = <State extends Tallies>(result: Result<TripValues, State>): Result => result;

/** A zone id with its name and borough beside it, as far as they are known. */
export function zoneFields(end: TripEnd, id: number, zones: ZoneLookup | undefined): ResultDocument {
  const fields: ResultDocument = { [`${end}LocationID`]: id };
  if (zones?.has(id)) fields[`${end}Zone`] = zones.get(id)?.Zone;
  if (zones) fields[`${end}Borough`] = boroughOf(zones, id);
  return fields;
}

/** The documents of a count table: most trips first, each with its key's fields, `trips` and `rank`. */
export const ranked = (tally: Tally, keyFields: (cell: number) => ResultDocument): ResultDocument[] =>
  tally
    .byTrips()
    .map((cell, index) => Object.assign(keyFields(cell), { trips: tally.trips.of(cell), rank: index + 1 }));

/** The value at a share of a histogram, interpolated. `cells` are in rising order of their key's `part`. */
export function quantile(histogram: Tally, cells: readonly number[], part: number, share: number): number | null {
  const position = share * (sumOf(cells, (cell) => histogram.trips.of(cell)) - 1);
  let lower: number | undefined;
  let seen = 0;
  for (const cell of cells) {
    const value = histogram.key(cell, part);
    seen += histogram.trips.of(cell);
    if (seen > Math.floor(position)) lower ??= value;
    if (lower !== undefined && seen > Math.ceil(position)) return lower + (value - lower) * (position % 1);
  }
  return null;
}
