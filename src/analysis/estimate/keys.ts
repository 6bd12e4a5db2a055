export type Value = number | string | boolean | Date | string[] | null;

/** The values that a trip is counted under, as text that is equal only for equal values. */
export type Key = string;

export interface Count {
  key: Key;
  trips: number;
}

const COUNTER_BYTES = 8;

export const toKey = (values: readonly Value[]): Key =>
  JSON.stringify(values.map((value) => (value instanceof Date ? { date: value.getTime() } : value)));

export const fromKey = (key: Key): Value[] =>
  (JSON.parse(key) as (Value | { date: number })[]).map((value) =>
    typeof value === 'object' && value !== null && 'date' in value ? new Date(value.date) : value,
  );

function compareKeys(a: Key, b: Key): number {
  const others = fromKey(b);
  for (const [index, value] of fromKey(a).entries()) {
    const other = others[index];
    if (value === null || other === null) {
      if (value !== other) return value === null ? 1 : -1;
    } else if (value < other || value > other) {
      return value < other ? -1 : 1;
    }
  }
  return 0;
}

/** The first `top` by trips. Ties go to the lower key, with null last, as in the exact results. */
export function mostFrequent(counts: Iterable<Count>, top: number): Count[] {
  const compare = (a: Count, b: Count): number => b.trips - a.trips || compareKeys(a.key, b.key);
  let kept: Count[] = [];
  let last: Count | undefined;
  // Millions of keys may tie, and sorting them all would take a minute.
  for (const count of counts) {
    if (last && compare(count, last) > 0) continue;
    if (kept.push(count) < 2 * top) continue;
    kept = kept.sort(compare).slice(0, top);
    last = kept.at(-1);
  }
  return kept.sort(compare).slice(0, top);
}

/** The size of these keys with a counter each, without the runtime's overhead. */
export function bytesOfCounts(keys: Iterable<Key>): number {
  let bytes = 0;
  for (const key of keys) bytes += key.length + COUNTER_BYTES;
  return bytes;
}
