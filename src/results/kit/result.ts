import type { Document } from 'mongodb';
import { boroughOf, type TripEnd, type ZoneLookup } from '../../tlc/zones.js';
import type { MonthRows } from '../../transform/clean.js';
import type { TripValues } from '../../transform/derive.js';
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
  /** For a result that `limitsItself`: how many ranks to give. */
  top?: number;
}

/** One question about trips, with everything that is needed to answer it and to check the answer. */
export interface Result<State extends Tallies = Tallies> {
  /** Also the name of its collection. */
  name: string;
  question: string;
  /** The fields that tell its documents of one month apart. */
  keys: readonly string[];
  keptApart: KeptApart;
  /** Indexes besides the one on month and service. */
  indexes?: readonly Record<string, 1 | -1>[];
  /** How many documents `query` shows unless told. */
  shows?: number;
  /** `documents` applies `top` itself, within each of its groups. */
  limitsItself?: boolean;
  needsZones?: boolean;

  create(): State;
  /** Runs in the workers, once per batch. */
  accumulate(state: State, trips: TripValues, rows: MonthRows, zones: ZoneLookup | undefined): void;
  documents(state: State, presentation: Presentation): ResultDocument[];
  /** A last line for the table that `query` prints. */
  footer?(state: State): ResultDocument;
  /** A pipeline that gives the same documents, less zone names, from a month's trips. It must not use the tallies. */
  recount(month: { collection: string; zones: ZoneLookup | undefined }): Document[];
}

/** Infers the type of the state from `create`. */
export const defineResult = <State extends Tallies>(result: Result<State>): Result => result;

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
