import { DAY_MS } from '../../tlc/time.js';
import { COLON, isBlank, MINUS, POINT, SLASH, SPACE, ZERO } from './characters.js';

/** How to read `01/02/2022`. `ymd` is for two-digit years, as in `22/01/02`. */
export const DATE_ORDERS = ['mdy', 'dmy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTH_NAMES = 'january february march april may june july august september october november december'.split(' ');
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_BEFORE_1970 = 719_162;
const PANDAS_NO_TIME = '-9223372036854775808';

const CLOCK =
  /(?<hour>\d\d?)(?<mark>[:.])(?<minute>\d\d)(?:\k<mark>(?<second>\d\d)(?:[.,](?<fraction>\d{1,9})|:(?<thousandths>\d{3}))?)? ?(?:(?<half>[ap])\.?m\.?)?/;
const ZONE_NAME = /z|utc|gmt|e[sd]t|[a-z]+\/[a-z_/]+/;
const OFFSET = /[+-][01]\d(?::?[0-5]\d)?/;
/** Go and Java write the offset and then the zone's name, or the offset again. JavaScript adds the name in brackets. */
const ZONE = new RegExp(
  `(?:(?:utc|gmt)?(?<offset>${OFFSET.source})(?: [a-z]{3,5}| \\k<offset>| \\([a-z ]+\\))?|(?<zone>${ZONE_NAME.source}))(?:\\[[a-z_/]+\\])?`,
);
const TIME = new RegExp(
  `^(?<date>.+?)(?:(?:,? +(?:at )?|t|:|(?<=^\\d{4}-\\d\\d-\\d\\d)[-_])${CLOCK.source} ?(?:${ZONE.source})?)?$`,
);
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /;
/** `Mar 23 20:21:09 EDT 2019`, as Java and Unix write it. */
const YEAR_LAST = /^([a-z]{3} \d\d?) (\d\d:.*) (\d{4})$/;
const COMPACT = /^(20\d\d)(\d\d)(\d\d)[t ]?(\d\d):?(\d\d):?(\d\d)/;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_ANYWHERE = /^(\d\d?)([-/.])(\d\d?)\2(\d\d|\d{4})$/;
const WITH_MONTH_NAME = [
  /^(?<year>\d{4})[ -](?<month>[a-z]{3,9})[ -](?<day>\d\d?)$/,
  /^(?<day>\d\d?)\.?[ -]?(?<month>[a-z]{3,9})\.?[ -]?(?<year>\d\d|\d{4})$/,
  /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})$/,
];

/** NaN if there is no such day. `Date.UTC` would roll it over into the next month, and is slower. */
function dayStart(year: number, month: number, day: number): number {
  if (!(year >= 1 && month >= 1 && month <= 12 && day >= 1)) return NaN;
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  if (day > DAYS_BEFORE_MONTH[month] - DAYS_BEFORE_MONTH[month - 1] + (month === 2 ? leapDay : 0)) return NaN;
  const years = year - 1;
  const yearStart = 365 * years + Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return (yearStart - DAYS_BEFORE_1970 + DAYS_BEFORE_MONTH[month - 1] + (month > 2 ? leapDay : 0) + day - 1) * DAY_MS;
}

const timeOfDay = (hour: number, minute: number, second: number): number =>
  hour < 24 && minute < 60 && second < 60 ? ((hour * 60 + minute) * 60 + second) * 1000 : NaN;

const hourOfHalf = (hour: number, isAfternoon: boolean): number =>
  hour <= 12 ? (hour % 12) + (isAfternoon ? 12 : 0) : NaN;

const fullYear = (year: string): number => Number(year) + (year.length === 2 ? 2000 : 0);

function orderedDay([, a, , b, c]: string[], order: DateOrder): number {
  if (order === 'ymd') return a.length === 2 && c.length === 2 ? dayStart(fullYear(a), Number(b), Number(c)) : NaN;
  const [month, day] = order === 'mdy' ? [a, b] : [b, a];
  return dayStart(fullYear(c), Number(month), Number(day));
}

function parseDay(date: string, order: DateOrder | undefined): number {
  const yearFirst = YEAR_FIRST.exec(date);
  if (yearFirst) return dayStart(Number(yearFirst[1]), Number(yearFirst[3]), Number(yearFirst[4]));
  const numbers = YEAR_ANYWHERE.exec(date);
  if (numbers) {
    const readings = (order ? [order] : DATE_ORDERS).map((candidate) => orderedDay(numbers, candidate));
    const [day = NaN, other] = new Set(readings.filter((reading) => !Number.isNaN(reading)));
    return other === undefined ? day : NaN;
  }
  const named = WITH_MONTH_NAME.map((form) => form.exec(date)?.groups).find(Boolean);
  if (!named) return NaN;
  const month = MONTH_NAMES.findIndex((name) => name.startsWith(named.month)) + 1;
  return dayStart(fullYear(named.year), month, Number(named.day));
}

/** Seconds since 1970, or their thousandths, millionths or billionths. Only one unit gives a year from 2001 to 2033. */
const isEpoch = (text: string): boolean => /^1\d{9}(\d{3}){0,3}(\.\d+)?$/.test(text);

function partsOf(text: string): Partial<Record<string, string>> {
  if (text.length > 80) return {};
  if (isEpoch(text)) text = new Date(Number(text.replace('.', '').padEnd(13, '0').slice(0, 13))).toISOString();
  const usual = text
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(WEEKDAY, '')
    .replace(YEAR_LAST, '$1 $3 $2')
    .replace(COMPACT, '$1-$2-$3 $4:$5:$6');
  return TIME.exec(usual)?.groups ?? {};
}

/**
 * The clock as it is written, whatever zone follows it, as epoch milliseconds. NaN for a blank, and undefined for text
 * that is no time. Without an order, so is a date that has two readings.
 */
export function parseTime(text: string, order: DateOrder | undefined): number | undefined {
  if (isBlank(text) || text === PANDAS_NO_TIME) return NaN;
  const { date = '', hour = '0', minute = '0', second = '0', thousandths, fraction, half } = partsOf(text);
  const hours = half ? hourOfHalf(Number(hour), half === 'p') : Number(hour);
  const milliseconds = Number((fraction ?? thousandths ?? '').padEnd(3, '0').slice(0, 3));
  const time = parseDay(date, order) + timeOfDay(hours, Number(minute), Number(second)) + milliseconds;
  return Number.isNaN(time) ? undefined : time;
}

/** A time of day by itself, as milliseconds. pandas writes the time since midnight as `0 days 08:00:00`. */
export const parseClock = (text: string): number | undefined =>
  parseTime(`1970-01-01 ${text.replace(/^0 days /, '')}`, undefined);

/** A duration such as `00:15:00` or pandas' `0 days 00:15:00`, in whole seconds. `15:00` could be minutes or hours. */
export function parseSeconds(text: string): number | undefined {
  const match = /^(?:(-?\d+) days?,? \+?)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/.exec(text);
  if (!match) return undefined;
  const [, days = 0, hours, minutes, seconds] = match;
  return Math.round(((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds));
}

export const dependsOnDateOrder = (text: string): boolean => YEAR_ANYWHERE.test(partsOf(text).date ?? '');

export function zoneInText(text: string): string | undefined {
  const { offset, zone } = partsOf(text);
  return offset ?? zone;
}

export const hasSeconds = (text: string): boolean => partsOf(text).second !== undefined;

export const lacksClock = (text: string): boolean =>
  partsOf(text).hour === undefined && DATE_ORDERS.some((order) => parseTime(text, order) !== undefined);

const [LETTER_A, LETTER_M, LETTER_P, LETTER_T, LETTER_Z] = Buffer.from('AMPTZ');
const DATE_AND_CLOCK_BYTES = 19;

function twoDigits(bytes: Buffer, at: number): number {
  const tens = bytes[at] - ZERO;
  const ones = bytes[at + 1] - ZERO;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? 10 * tens + ones : NaN;
}

function quickDay(bytes: Buffer, at: number, order: DateOrder | undefined): number {
  const first = twoDigits(bytes, at);
  if (bytes[at + 4] === MINUS && bytes[at + 7] === MINUS)
    return dayStart(100 * first + twoDigits(bytes, at + 2), twoDigits(bytes, at + 5), twoDigits(bytes, at + 8));
  if ((bytes[at + 2] !== SLASH && bytes[at + 2] !== POINT) || bytes[at + 5] !== bytes[at + 2]) return NaN;
  const second = twoDigits(bytes, at + 3);
  const year = 100 * twoDigits(bytes, at + 6) + twoDigits(bytes, at + 8);
  return order === 'mdy' ? dayStart(year, first, second) : order === 'dmy' ? dayStart(year, second, first) : NaN;
}

/** Whether what follows the seconds adds nothing, as with `.000000` and `.000Z`. */
function isIdleTail(bytes: Buffer, start: number, end: number): boolean {
  if (end > start && bytes[end - 1] === LETTER_Z) end--;
  if (end === start) return true;
  for (let at = start + 1; at < end; at++) if (bytes[at] !== ZERO) return false;
  return bytes[start] === POINT && end - start >= 2 && end - start <= 10;
}

/**
 * Reads the two forms that come by the million, `2022-01-31 23:59:59` and `01/31/2022 11:59:59 PM`, without making a
 * string. Undefined leaves the value to `parseTime`.
 */
export function quickTime(bytes: Buffer, start: number, end: number, order: DateOrder | undefined): number | undefined {
  const tail = start + DATE_AND_CLOCK_BYTES;
  if (end < tail || bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return undefined;
  if (bytes[start + 10] !== SPACE && bytes[start + 10] !== LETTER_T) return undefined;
  let hour = twoDigits(bytes, start + 11);
  if (end === tail + 3 && bytes[tail] === SPACE && bytes[tail + 2] === LETTER_M) {
    if (bytes[tail + 1] !== LETTER_A && bytes[tail + 1] !== LETTER_P) return undefined;
    hour = hourOfHalf(hour, bytes[tail + 1] === LETTER_P);
  } else if (!isIdleTail(bytes, tail, end)) return undefined;
  const time =
    quickDay(bytes, start, order) + timeOfDay(hour, twoDigits(bytes, start + 14), twoDigits(bytes, start + 17));
  return Number.isNaN(time) ? undefined : time;
}
