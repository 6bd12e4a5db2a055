import { keysOf } from '../results/documents.js';
import type { Result, ResultDocument } from '../results/result.js';
import { resultsOf, schemasOf, termsOf } from '../services/index.js';
import { UsageError } from '../support/errors.js';
import type { TripEnd, ZoneLookup } from '../tlc/zones.js';
import { findZone } from './find-zone.js';

/** A zone is an id or a name. */
export interface Filters {
  /** At either end of the trip. */
  zone?: string;
  borough?: string;
  /** The zone or borough of the pickup. */
  from?: string;
  to?: string;
  company?: string;
}

type FilterName = keyof Filters;

/** Holds for a document that has `value` in any of the `fields`. */
export interface Condition {
  fields: string[];
  value: string | number;
}

/** A result must have one of these to take the filter. */
const NEEDS: Record<FilterName, string[]> = {
  zone: ['PULocationID', 'DOLocationID'],
  borough: ['PUBorough', 'DOBorough'],
  from: ['PUBorough'],
  to: ['DOBorough'],
  company: ['company'],
};

const givenIn = (filters: Filters): FilterName[] =>
  (Object.keys(NEEDS) as FilterName[]).filter((name) => filters[name] !== undefined);

/** Those of `fields` that the result has. It is keyed or indexed by each place it names, and a zone brings its borough. */
function present(result: Result, fields: readonly string[]): string[] {
  const schema = schemasOf().find(({ results }) => results.includes(result));
  const terms = termsOf(schema ?? schemasOf()[0]);
  const keys = keysOf(result, terms).filter((key) => !schema || terms.has(key));
  const own = [...keys, ...(result.indexes ?? []).flatMap((index) => Object.keys(index))];
  return fields.filter((field) => own.includes(field) || own.includes(field.replace('Borough', 'LocationID')));
}

const takes = (result: Result, name: FilterName): boolean => present(result, NEEDS[name]).length > 0;

export const takesAll = (result: Result, filters: Filters): boolean =>
  givenIn(filters).every((name) => takes(result, name));

/** Says which filter the result cannot take, and which results can. */
export function misfit(result: Result, filters: Filters, services: readonly string[]): UsageError {
  const name = givenIn(filters).find((given) => !takes(result, given)) as FilterName;
  const all = schemasOf().flatMap(({ results }) => results.filter((other) => takes(other, name)));
  const names = resultsOf().flatMap((other) => (all.some((one) => one.name === other.name) ? other.name : []));
  const subject = names.includes(result.name) ? `${result.name} of ${services.join(' and ')}` : result.name;
  return new UsageError(
    `--${name}: ${subject} has no ${NEEDS[name].join(' or ')}. It applies to ${names.join(', ')}` +
      `${name === 'company' ? ', of the for-hire services' : ''}.`,
  );
}

const spelledIn = (names: readonly string[], text: string): string | undefined =>
  names.find((name) => name.toLowerCase() === text.trim().toLowerCase());

function oneOf(name: FilterName, text: string, choices: readonly string[]): string {
  const found = spelledIn(choices, text);
  if (found !== undefined) return found;
  const advice = choices.length > 0 ? `Choose one of: ${choices.join(', ')}.` : 'No zone lookup is loaded.';
  throw new UsageError(`--${name}: there is no ${name} "${text}". ${advice}`);
}

export function conditionsOf(result: Result, filters: Filters, zones: ZoneLookup | undefined): Condition[] {
  const boroughs = [...new Set([...(zones?.values() ?? [])].map(({ Borough }) => Borough))].sort();
  const companies = schemasOf().flatMap((schema) => schema.companies ?? []);

  function atEnd(end: TripEnd, name: FilterName, text: string): Condition {
    const fields = present(result, [`${end}LocationID`]);
    if (fields.length > 0 && !spelledIn(boroughs, text)) return { fields, value: findZone(`--${name}`, text, zones) };
    const value = spelledIn(boroughs, text);
    if (value !== undefined) return { fields: [`${end}Borough`], value };
    throw new UsageError(
      `--${name}: ${result.name} has boroughs, and no zones. Choose one of: ${boroughs.join(', ')}.`,
    );
  }

  return givenIn(filters).map((name) => {
    const text = filters[name] as string;
    if (name === 'from' || name === 'to') return atEnd(name === 'from' ? 'PU' : 'DO', name, text);
    const value =
      name === 'zone' ? findZone('--zone', text, zones) : oneOf(name, text, name === 'borough' ? boroughs : companies);
    return { fields: present(result, NEEDS[name]), value };
  });
}

export const meets = (document: ResultDocument, conditions: readonly Condition[]): boolean =>
  conditions.every(({ fields, value }) => fields.some((field) => document[field] === value));
