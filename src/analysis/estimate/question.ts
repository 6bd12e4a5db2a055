import type { Document } from 'mongodb';
import { keysOf } from '../../results/documents.js';
import type { Result, ResultDocument } from '../../results/result.js';
import { resultsOf, scopeOf } from '../../services/index.js';
import { paymentName } from '../../services/taxi/codes.js';
import type { Load } from '../../store/catalog/loads.js';
import { UsageError } from '../../support/errors.js';
import { hourOfWeek } from '../../tlc/time.js';
import { zoneFields, type ZoneLookup } from '../../tlc/zones.js';
import { findField } from './fields.js';
import { fromKey, toKey, type Key, type Value } from './keys.js';

/** What is to be counted. */
export interface Question {
  /** The names of a key's values. */
  by: readonly string[];
  /** The stored fields that they come from. */
  reads: readonly string[];
  /** How many rows to show unless told. */
  shows: number;
  /** The stored result that holds the exact answer. */
  result?: Result;
  /** Undefined for a trip that is not counted. */
  keyOf(trip: Document, load: Load): Key | undefined;
}

interface CountTable {
  reads: string[];
  /** In the order of the result's keys. An undefined value leaves the trip out. */
  valuesOf(trip: Partial<Record<string, number>>): (Value | undefined)[];
}

const DEFAULT_ROWS = 20;
/** Fields of an answer's rows, which a source column may also be named. */
const ROW_FIELDS = ['trips', 'error_bound', 'rank', 'estimates'];

const COUNT_TABLES: Record<string, CountTable> = {
  pickup_zones: { reads: ['PULocationID'], valuesOf: (trip) => [trip.PULocationID] },
  morning_dropoffs: {
    reads: ['DOLocationID', 'dropoff_datetime'],
    valuesOf(trip) {
      const weekHour = hourOfWeek(Number(trip.dropoff_datetime));
      const hour = weekHour % 24;
      return [trip.DOLocationID, weekHour < 5 * 24 && hour >= 6 && hour <= 11 ? hour : undefined];
    },
  },
  routes: { reads: ['PULocationID', 'DOLocationID'], valuesOf: (trip) => [trip.PULocationID, trip.DOLocationID] },
  passenger_counts: {
    reads: ['passenger_count'],
    valuesOf: ({ passenger_count: count = 0 }) => [count >= 1 && count <= 8 ? count : undefined],
  },
  payment_types: { reads: ['payment_type'], valuesOf: (trip) => [trip.payment_type ?? null] },
  tip_amounts: {
    reads: ['tip_amount'],
    valuesOf({ tip_amount: tip = 0 }) {
      const cents = Math.round(tip * 100);
      return [cents > 0 ? cents / 100 : undefined];
    },
  },
};

export const COUNT_TABLE_NAMES = Object.keys(COUNT_TABLES);

const keyIfComplete = (values: (Value | undefined)[]): Key | undefined =>
  values.includes(undefined) ? undefined : toKey(values as Value[]);

export function namedQuestion(name: string): Question {
  const result = resultsOf().find((candidate) => candidate.name === name);
  if (!result || !COUNT_TABLE_NAMES.includes(name))
    throw new UsageError(
      `There is no count table "${name}". Choose one of ${COUNT_TABLE_NAMES.join(', ')}, or give --by FIELD.`,
    );
  const table = COUNT_TABLES[name];
  return {
    by: keysOf(result, scopeOf('yellow').terms),
    reads: table.reads,
    shows: result.shows ?? DEFAULT_ROWS,
    result,
    keyOf: (trip) => keyIfComplete(table.valuesOf(trip)),
  };
}

export function questionBy(names: readonly string[], loads: readonly Load[], zones: ZoneLookup | undefined): Question {
  const by = [...new Set(names)];
  const fields = by.map((name) => findField(name, loads, zones));
  return {
    by,
    reads: fields.map(({ reads }) => reads),
    shows: DEFAULT_ROWS,
    keyOf: (trip, load) => keyIfComplete(fields.map((field) => field.valueOf(trip, load))),
  };
}

/** A key's values under their names, with the names of zones and payment types beside their ids. */
export function describeKey({ by, result }: Question, key: Key, zones: ZoneLookup | undefined): ResultDocument {
  const entries = fromKey(key).flatMap((value, index): [string, unknown][] => {
    const name = by[index];
    if (name === 'PULocationID' || name === 'DOLocationID')
      return Object.entries(zoneFields(name === 'PULocationID' ? 'PU' : 'DO', value as number, zones));
    if (result?.name === 'payment_types') return Object.entries({ [name]: value, name: paymentName(value as number) });
    return [[ROW_FIELDS.includes(name) ? `${name}_value` : name, value]];
  });
  return Object.fromEntries(entries);
}
