// Every time here is New York wall time, held as epoch milliseconds as if it were UTC.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;
export const WEEKDAYS = ['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'] as const;

const HOURS_PER_WEEK = 168;
const EPOCH_HOUR_OF_WEEK = 72; // 1970-01-01 was a Thursday.

/** 0 for Monday 00:00–00:59, up to 167. */
export function hourOfWeek(time: number): number {
  const hours = Math.floor(time / HOUR_MS) + EPOCH_HOUR_OF_WEEK;
  return hours - Math.floor(hours / HOURS_PER_WEEK) * HOURS_PER_WEEK;
}
