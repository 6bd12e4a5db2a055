import { monthStart, type Month } from '../tlc/months.js';

/** An average over no trips is null. */
type Figure = number | null | undefined;

function formatter(options: Intl.NumberFormatOptions, suffix = ''): (value: Figure) => string {
  const format = new Intl.NumberFormat('en-US', options);
  return (value) => (typeof value === 'number' && Number.isFinite(value) ? format.format(value) + suffix : '–');
}

const ONE_DECIMAL = { minimumFractionDigits: 1, maximumFractionDigits: 1 };

export const compact = formatter({ notation: 'compact', maximumSignificantDigits: 3 });
export const rough = formatter({ notation: 'compact' });
export const decimal = formatter(ONE_DECIMAL);
export const percent = formatter(ONE_DECIMAL, '%');
export const dollars = formatter({ style: 'currency', currency: 'USD' });
export const dollarTick = formatter({
  style: 'currency',
  currency: 'USD',
  notation: 'compact',
  maximumSignificantDigits: 3,
});

/** An axis for a few trips has ticks between the whole numbers. */
export const countTick = (value: number): string => (Number.isInteger(value) ? compact(value) : '');

/** Never rounds a few rows down to none. */
export function share(part: number, whole: number): string {
  const percentage = (100 * part) / whole;
  return part > 0 && percentage < 0.05 ? '<0.1%' : percent(percentage);
}

const MONTH_NAME = new Intl.DateTimeFormat('en-US', { month: 'short', year: 'numeric', timeZone: 'UTC' });

export const monthName = (month: Month): string => MONTH_NAME.format(monthStart(month));

export const spanName = (first: Month, last: Month): string =>
  first === last ? monthName(first) : `${monthName(first)} – ${monthName(last)}`;

export const instant = (date: Date): string => `${date.toISOString().slice(0, 16).replace('T', ' ')} UTC`;

export const capitalised = (word: string): string => word[0].toUpperCase() + word.slice(1);
