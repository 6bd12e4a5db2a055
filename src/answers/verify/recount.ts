// `verify`'s second opinion: a plain reading of any declaration, term by term. It is written to be plainly right, and
// uses nothing of the compiled loop, the tallies or the roll-up.
import { asField, fieldOf, joinedGroupings } from '../../results/documents.js';
import { compares, type Condition } from '../../results/filter.js';
import type { Measure } from '../../results/measures.js';
import { histogramName, type Presentation, type Result, type ResultDocument } from '../../results/result.js';
import type { CheckSetting, Term, Trip, Value, Vocabulary } from '../../results/terms.js';
import { groupBy } from '../../support/collections.js';

/** A term's values for the rows in hand, in each form that something needs. */
class Reading {
  /** For conditions. */
  values: Value[] | undefined;
  /** For figures. NaN is missing, and a text is only counted. */
  numbers: Float64Array | undefined;
  /** For keys: places in `distinct`. A trip that counts for several keys has a list. */
  places: (number | number[])[] | undefined;
  readonly distinct: Value[] = [];
  readonly placeByValue = new Map<Value, number>();

  constructor(readonly term: Term) {}

  read(trips: readonly Trip[], setting: CheckSetting): void {
    if (this.numbers && this.numbers.length < trips.length) this.numbers = new Float64Array(trips.length);
    const { term, values, numbers, places } = this;
    for (let row = 0; row < trips.length; row++) {
      const value = orNull(term.check(trips[row], setting));
      if (values) values[row] = value as Value;
      if (numbers) numbers[row] = typeof value === 'number' ? value : value === null ? NaN : Number(value === true);
      if (places) places[row] = Array.isArray(value) ? value.map((each) => this.placeOf(each)) : this.placeOf(value);
    }
  }

  private placeOf(value: Value): number {
    // Rows come nearly in the order of time, so an hour or a day is mostly the newest one.
    if (value === this.distinct.at(-1)) return this.distinct.length - 1;
    let place = this.placeByValue.get(value);
    if (place === undefined) this.placeByValue.set(value, (place = this.distinct.push(value) - 1));
    return place;
  }
}

/** What each group has seen of one term. A group's numbers lie side by side, to share a line of the CPU's cache. */
class Seen {
  private sums = new Float64Array(0);
  private spreads = new Float64Array(0);

  constructor(
    readonly reading: Reading,
    private readonly isOnlySummed: boolean,
  ) {
    reading.numbers ??= new Float64Array(0);
  }

  add(rows: readonly number[], groups: readonly number[], groupCount: number): void {
    const numbers = this.reading.numbers as Float64Array;
    const sums = (this.sums = withRoom(this.sums, 3 * groupCount));
    const spreads = (this.spreads = withRoom(this.spreads, this.isOnlySummed ? 0 : 4 * groupCount));
    for (let at = 0; at < rows.length; at++) {
      const value = numbers[rows[at]];
      if (Number.isNaN(value)) continue;
      const count = 3 * groups[at];
      const sum = count + 1;
      const lost = count + 2;
      // Kahan's sum, so that the rounding of twenty million additions does not pile up.
      const before = sums[sum];
      sums[sum] += value - sums[lost];
      sums[lost] = sums[sum] - before - (value - sums[lost]);
      sums[count]++;
      if (this.isOnlySummed) continue;
      const mean = 4 * groups[at];
      const squares = mean + 1;
      const min = mean + 2;
      const max = mean + 3;
      const distance = value - spreads[mean];
      spreads[mean] += distance / sums[count];
      spreads[squares] += distance * (value - spreads[mean]);
      if (sums[count] === 1 || value < spreads[min]) spreads[min] = value;
      if (sums[count] === 1 || value > spreads[max]) spreads[max] = value;
    }
  }

  figures(group: number): Record<'count' | 'sum' | 'avg' | 'stddev' | 'min' | 'max', number> {
    const [count, sum] = this.sums.subarray(3 * group);
    const [, squares, min, max] = this.spreads.subarray(4 * group);
    return { count, sum, avg: sum / count, stddev: Math.sqrt(squares / count), min, max };
  }
}

function withRoom(array: Float64Array<ArrayBuffer>, length: number): Float64Array<ArrayBuffer> {
  if (array.length >= length) return array;
  const larger = new Float64Array(2 * length);
  larger.set(array);
  return larger;
}

/** The trips with one value of the keys so far. Those of each value of the next key are below it, by that value's place. */
class Group {
  trips = 0;
  /** It gets one with its first trip. */
  number = -1;
  below: Map<number, Group> | undefined;
  /** Neighbouring rows mostly have the same hour, day or company. */
  private lastPlace = -1;
  private last: Group = this;

  at(place: number): Group {
    if (place === this.lastPlace) return this.last;
    let group = (this.below ??= new Map()).get(place) as Group | undefined;
    if (!group) this.below.set(place, (group = new Group()));
    this.lastPlace = place;
    return (this.last = group);
  }
}

interface Count {
  /** Each with a name for it and those before it, by which counts share their work. */
  tests: { name: string; holds: (row: number) => boolean }[];
  keys: Reading[];
  measured: Seen[];
  all: Group;
  numbered: number;
}

function countIn(count: Count, chosen: readonly number[]): void {
  const keys = count.keys.map(({ places }) => places as (number | number[])[]);
  const [rows, groups]: number[][] = [[], []];
  function countRow(row: number, group: Group, firstKey: number): void {
    for (let key = firstKey; key < keys.length; key++) {
      const place = keys[key][row];
      if (typeof place !== 'number') {
        for (const each of place) countRow(row, group.at(each), key + 1);
        return;
      }
      group = group.at(place);
    }
    if (group.trips++ === 0) group.number = count.numbered++;
    if (count.measured.length === 0) return;
    rows.push(row);
    groups.push(group.number);
  }
  for (const row of chosen) countRow(row, count.all, 0);
  for (const seen of count.measured) seen.add(rows, groups, count.numbered);
}

function orNull(value: Value | number[] | undefined): Value | number[] {
  if (typeof value === 'number') return Number.isNaN(value) ? null : value;
  return value === undefined || value === '' || (Array.isArray(value) && value.length === 0) ? null : value;
}

/** Texts with fixed codes come in the order of those, and null last. */
function inOrder(group: Group | undefined, { term, distinct }: Reading): [Value, Group][] {
  const [low, high] = term.type === 'text' && term.present ? (term.range ?? [0, 0]) : [0, -1];
  const names = Array.from({ length: high - low + 1 }, (_, code) => term.present?.(low + code));
  return Array.from(group?.below ?? [], ([place, below]): [Value, Group] => [distinct[place], below]).sort(
    ([a], [b]) => (a === null ? 1 : b === null ? -1 : names.indexOf(a) - names.indexOf(b) || (a < b ? -1 : 1)),
  );
}

function* groupsOf(group: Group, keys: readonly Reading[], path: Value[] = []): Generator<Value[]> {
  if (path.length === keys.length) yield path;
  else for (const [key, below] of inOrder(group, keys[path.length])) yield* groupsOf(below, keys, [...path, key]);
}

function groupAt({ all, keys }: Count, path: readonly Value[]): Group | undefined {
  let group: Group | undefined = all;
  for (const [part, key] of path.entries()) group = group?.below?.get(keys[part].placeByValue.get(key) ?? -1);
  return group;
}

function quantileOf(histogram: Count, path: readonly Value[], share: number): number | null {
  const steps = inOrder(groupAt(histogram, path), histogram.keys[path.length]);
  const nthLowest = (position: number): number => {
    let passed = 0;
    return Number(steps.find(([, { trips }]) => (passed += trips) > position)?.[0]);
  };
  const position = share * (steps.reduce((all, [, { trips }]) => all + trips, 0) - 1);
  const weight = position - Math.floor(position);
  return steps.length === 0
    ? null
    : (1 - weight) * nthLowest(Math.floor(position)) + weight * nthLowest(Math.ceil(position));
}

export class Recount {
  private readonly readings = new Map<string, Reading>();
  private readonly counts = new Map<string, Count>();

  constructor(
    results: readonly Result[],
    private readonly terms: Vocabulary,
    private readonly setting: CheckSetting,
  ) {
    for (const { name, shapes } of results) {
      for (const [grouping, { where, keys, figures }] of Object.entries(shapes)) {
        this.counts.set(`${name}.${grouping}`, {
          tests: where.map((condition, at) => ({
            name: JSON.stringify(where.slice(0, at + 1)),
            holds: this.testOf(condition),
          })),
          keys: keys.map((key) => Object.assign(this.readingOf(key), { places: [] })),
          measured: Array.from(
            groupBy(figures, ({ term }) => this.readingOf(term)),
            ([reading, own]) =>
              new Seen(
                reading,
                own.every(({ kind }) => kind === 'mean'),
              ),
          ),
          numbered: 0,
          all: new Group(),
        });
      }
    }
  }

  /** Each has 1 or 0 for `kept`, `plausible`, `picked_up` and `readable`. */
  add(trips: readonly Trip[]): void {
    for (const reading of this.readings.values()) reading.read(trips, this.setting);
    const everyRow = trips.map((_, row) => row);
    const passing = new Map<string, number[]>();
    for (const count of this.counts.values()) {
      let rows = everyRow;
      for (const { name, holds } of count.tests) passing.set(name, (rows = passing.get(name) ?? rows.filter(holds)));
      countIn(count, rows);
    }
  }

  /** The documents that the result should have, less the names of zones. */
  documentsOf(result: Result, presentation: Presentation): ResultDocument[] {
    let rows = this.rowsOf(result, joinedGroupings(result));
    if (result.isRanked)
      rows = rows.sort((a, b) => Number(b.trips) - Number(a.trips)).map((row, index) => ({ ...row, rank: index + 1 }));
    const others = new Map<string, ResultDocument[]>();
    const rowsOf = (name: string): ResultDocument[] =>
      others.get(name) ?? (others.set(name, this.rowsOf(result, [name])).get(name) as ResultDocument[]);
    const given = { ...presentation, rows, rowsOf };
    return Array.from(result.present?.(given) ?? rows, (document) => ({
      ...document,
      ...result.recheck?.(document, given),
    }));
  }

  private readingOf(name: string): Reading {
    if (!this.readings.has(name)) this.readings.set(name, new Reading(this.terms.get(name)));
    return this.readings.get(name) as Reading;
  }

  private testOf(condition: Condition): (row: number) => boolean {
    if ('any' in condition) {
      const choices = condition.any.map((all) => all.map((part) => this.testOf(part)));
      return (row) => choices.some((all) => all.every((test) => test(row)));
    }
    const comparison = 'not' in condition ? condition.not : condition;
    const reading = this.readingOf(comparison.term);
    const values = (reading.values ??= []);
    const wanted = comparison === condition;
    return (row) => compares(values[row], comparison, reading.term.isList) === wanted;
  }

  private figureOf(measure: Measure, prefix: string, grouping: string, path: Value[]): number | Date | null {
    const count = this.counts.get(prefix + grouping) as Count;
    const group = groupAt(count, path);
    if (measure.kind === 'trips') return group?.trips ?? 0;
    if (measure.kind === 'quotient') {
      const [part, whole] = [measure.of, measure.per].map((each) => this.figureOf(each, prefix, grouping, path));
      return part === null || !whole ? null : (Number(part) / Number(whole)) * measure.times;
    }
    if (measure.kind === 'quantile')
      return quantileOf(this.counts.get(prefix + histogramName(grouping, measure.term)) as Count, path, measure.share);
    const reading = this.readingOf(measure.term);
    const seen = count.measured.find((one) => one.reading === reading);
    const figures = group?.trips ? seen?.figures(group.number) : undefined;
    if (measure.kind === 'count') return figures?.count ?? 0;
    if (!figures?.count) return null;
    const figure = figures[measure.kind];
    return reading.term.type === 'date' ? new Date(figure) : figure;
  }

  private rowsOf({ name, measures }: Result, groupings: readonly string[]): ResultDocument[] {
    const { all, keys } = this.counts.get(`${name}.${groupings[0]}`) as Count;
    return Array.from(groupsOf(all, keys), (path) => {
      const row: ResultDocument = {};
      for (const [part, { term }] of keys.entries()) {
        const key = path[part];
        row[fieldOf(term)] = asField(term, key);
      }
      for (const grouping of groupings)
        for (const [field, measure] of Object.entries(measures[grouping]))
          row[field] = this.figureOf(measure, `${name}.`, grouping, path);
      return row;
    });
  }
}
