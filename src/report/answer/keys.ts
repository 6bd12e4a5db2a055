// The keys of a result that a picture must tell apart, and what their values are called.
import { keysOf } from '../../results/documents.js';
import type { Result, ResultDocument } from '../../results/result.js';
import { resultFor, scopeOf, serviceNames } from '../../services/index.js';
import { UsageError } from '../../support/errors.js';
import { DAY_MS, HOUR_MS, WEEKDAYS } from '../../tlc/time.js';
import { listed, monthName } from '../units.js';
import { codeName, plain } from './words.js';

export class NoPictureError extends UsageError {}

export const TIMES = ['hour', 'day', 'month', 'year'];

export const isZone = (key: string): boolean => /^(PU|DO)(LocationID|Zone)$/.test(key);

/** Each key, and those that it settles. */
const IMPLIES = new Map([
  ['hour', ['day', 'month', 'year', 'month_of_year', 'weekday', 'hour_of_day']],
  ['day', ['month', 'year', 'month_of_year', 'weekday']],
  ['month', ['year', 'month_of_year']],
  ['PULocationID', ['PUZone', 'PUBorough']],
  ['DOLocationID', ['DOZone', 'DOBorough']],
]);

export function noPicture(reason: string, drop: readonly string[]): NoPictureError {
  return new NoPictureError(`No picture suits this question: ${reason}. Drop ${listed(drop)} from \`ask --by\`.`);
}

/** At most two, with any time first. Services and companies do not count, as each can have a line or a panel. */
export function keysToDraw(fields: readonly string[]): string[] {
  const isMonthly = fields.includes('year') && fields.includes('month_of_year');
  const all = [...new Set([...(isMonthly ? ['month'] : []), ...fields.map((key) => key.replace(/[#:].*/s, ''))])];
  const implied = ['service', 'company', ...all.flatMap((key) => IMPLIES.get(key) ?? [])];
  const own = all.filter((key) => !implied.includes(key));
  const keys = [...own.filter((key) => TIMES.includes(key)), ...own.filter((key) => !TIMES.includes(key))];
  if (keys.length <= 2) return keys;
  const zonesLast = keys.toSorted((a, b) => Number(isZone(a)) - Number(isZone(b)));
  throw noPicture(`a chart has room for two keys, and it has ${keys.length}`, zonesLast.slice(2));
}

export function keysOfResult(result: Result): string[] {
  const service = serviceNames().find((name) => resultFor(name, result)) ?? serviceNames()[0];
  const apart = { months: ['month'], months_of_year: ['month_of_year'] }[result.keptApart as string] ?? [];
  return keysToDraw([...apart, ...keysOf(result, scopeOf(service).terms)]);
}

/** `at` puts the values of a key in order, if they have one. Periods that follow each other are 1 apart. */
export interface KeyValue {
  label: string;
  at?: number;
}

/** The name of the period at a place on a time axis. */
export function periodName(key: string, at: number): string {
  if (key === 'month') return monthName(`${Math.floor(at / 12)}-${String((at % 12) + 1).padStart(2, '0')}`);
  if (key === 'month_of_year') return periodName('month', 2000 * 12 + at - 1).slice(0, 3);
  if (key === 'year') return String(at);
  if (key === 'weekday') return WEEKDAYS[at];
  if (key.endsWith('hour_of_day')) return `${at}:00`;
  const text = new Date(at * (key === 'day' ? DAY_MS : HOUR_MS)).toUTCString();
  return text.slice(5, key === 'day' ? 16 : 22).replace(/^0/, '');
}

export const isPeriod = (key: string): boolean => [...TIMES, 'hour_of_day', 'month_of_year'].includes(key);

export function keyValue(row: ResultDocument, key: string, binWidth?: number): KeyValue {
  const period = (at: number): KeyValue => ({ label: periodName(key, at), at });
  const value = row[key];
  if (key === 'month' && (value ?? row.year)) {
    const [year, month] = typeof value === 'string' ? value.split('-') : [row.year, row.month_of_year];
    return period(12 * Number(year) + Number(month) - 1);
  }
  if (value === null || value === undefined) return { label: 'Unknown' };
  if (isPeriod(key)) return period(Number(value) / (key === 'day' ? DAY_MS : key === 'hour' ? HOUR_MS : 1));
  if (value instanceof Date) return { label: value.toISOString().slice(0, 19).replace('T', ' '), at: Number(value) };
  if (typeof value === 'boolean') return { label: value ? 'Yes' : 'No' };
  const meaning = !binWidth && codeName(key, value);
  if (meaning) return { label: meaning };
  if (typeof value !== 'number') {
    const label = plain([value as string | string[]].flat().join(', ')) || 'None';
    return key === 'weekday' ? { label, at: (WEEKDAYS as readonly string[]).indexOf(label) } : { label };
  }
  if (binWidth) return { label: `${value} to ${Number((value + binWidth).toPrecision(12))}`, at: value };
  if (!isZone(key)) return { label: String(value), at: value };
  const name = row[`${key.slice(0, 2)}Zone`] as string | undefined;
  return { label: name ? `${plain(name)} (${value})` : `Zone ${value}` };
}
