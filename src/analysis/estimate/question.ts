import type { Document } from 'mongodb';
import { keysOf } from '../../results/documents.js';
import { compares, conditionsOf, type Condition } from '../../results/filter.js';
import type { Result, ResultDocument } from '../../results/result.js';
import type { Term, Value as TermValue } from '../../results/terms.js';
import { resultOf, schemasOf, termsOf } from '../../services/index.js';
import { storedFieldNames } from '../../services/schema.js';
import { paymentName } from '../../services/taxi/codes.js';
import { TAXI } from '../../services/taxi/schema.js';
import type { Load } from '../../store/catalog/loads.js';
import { UsageError } from '../../support/errors.js';
import { KM_PER_MILE } from '../../tlc/fields.js';
import { zoneFields, type ZoneLookup } from '../../tlc/zones.js';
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

/** Something that trips can be counted by. A trip without a value is left out. */
type Field = Pick<Question, 'reads'> & { valueOf(trip: Document, load: Load): unknown };

const DEFAULT_ROWS = 20;
const ZONE_TERMS = ['PU', 'DO'].flatMap((end) => [`${end}Borough`, `${end}Zone`, `${end}_service_zone`]);
/** Fields of an answer's rows, which a source column may also be named. */
const ROW_FIELDS = ['trips', 'error_bound', 'rank', 'estimates'];

/** The results that have one grouping, which shows nothing but its trips. */
export const COUNT_TABLE_NAMES = [
  'pickup_zones',
  'morning_dropoffs',
  'routes',
  'passenger_counts',
  'payment_types',
  'tip_amounts',
];

const columnsOf = ({ column, inputs }: Term): string[] => (column ? [column] : inputs.flatMap(columnsOf));

export function namedQuestion(name: string): Question {
  const result = resultOf('yellow', name);
  if (!result || !COUNT_TABLE_NAMES.includes(name))
    throw new UsageError(
      `There is no count table "${name}". Choose one of ${COUNT_TABLE_NAMES.join(', ')}, or give --by FIELD.`,
    );
  const terms = termsOf(TAXI);
  const [{ by = [], where = {} }] = Object.values(result.groupings);
  const conditions = conditionsOf(where);
  function valueOf(term: string, trip: Document): TermValue {
    const value = terms.get(term).check(trip, { zones: undefined, isFormat1: false });
    return value === undefined || Number.isNaN(value) ? null : (value as TermValue);
  }
  function holds(condition: Condition, trip: Document): boolean {
    if ('any' in condition) return condition.any.some((all) => all.every((each) => holds(each, trip)));
    return 'not' in condition ? !holds(condition.not, trip) : compares(valueOf(condition.term, trip), condition);
  }
  return {
    by: keysOf(result, terms),
    reads: [...by, ...Object.keys(where)].flatMap((term) => columnsOf(terms.get(term))),
    shows: result.shows ?? DEFAULT_ROWS,
    result,
    keyOf: (trip) =>
      conditions.every((condition) => holds(condition, trip))
        ? toKey(by.map((term) => valueOf(term, trip)))
        : undefined,
  };
}

function fieldsOf(loads: readonly Load[], zones: ZoneLookup | undefined): Map<string, Field> {
  const schemas = schemasOf(loads.map(({ service }) => service));
  const fields = new Map<string, Field>([['month', { reads: [], valueOf: (_trip, { month }) => month }]]);
  for (const name of ['weekday', 'hour_of_day', ...(zones ? ZONE_TERMS : [])]) {
    const term = termsOf(schemas[0]).get(name);
    fields.set(name, { reads: columnsOf(term), valueOf: (trip) => term.check(trip, { zones, isFormat1: false }) });
  }
  for (const [name, miles] of schemas.flatMap((schema) => Object.entries(schema.inKilometres ?? {})))
    fields.set(name, { reads: [miles], valueOf: (trip): unknown => trip[miles] && trip[miles] * KM_PER_MILE });
  const unknown = loads.flatMap((load) => load.unknown_columns);
  for (const name of ['_id', 'service', ...schemas.flatMap(storedFieldNames), ...unknown])
    fields.set(name, { reads: [name], valueOf: (trip): unknown => trip[name] });
  return fields;
}

/** The user's text only chooses from the fields. It never becomes a part of a query. */
export function questionBy(names: readonly string[], loads: readonly Load[], zones: ZoneLookup | undefined): Question {
  const by = [...new Set(names)];
  const offered = fieldsOf(loads, zones);
  const fields = by.map((name) => {
    const field = offered.get(name);
    if (field) return field;
    throw new UsageError(`Trips have no field "${name}". Choose from: ${[...offered.keys()].sort().join(', ')}.`);
  });
  return {
    by,
    reads: fields.flatMap(({ reads }) => reads),
    shows: DEFAULT_ROWS,
    keyOf(trip, load) {
      const values = fields.map((field) => field.valueOf(trip, load));
      return values.includes(undefined) ? undefined : toKey(values as Value[]);
    },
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
