// `verify`'s second opinion: a plain reading of any declaration, term by term. It is written to be plainly right, and
// uses nothing of the compiled loop, the tallies or the roll-up.
import { asField, fieldOf, joinedGroupings } from '../../results/documents.js';
import { compares, type Condition } from '../../results/filter.js';
import type { Measure } from '../../results/measures.js';
import { histogramName, type Presentation, type Result, type ResultDocument } from '../../results/result.js';
import type { CheckSetting, Term, Trip, Value, Vocabulary } from '../../results/terms.js';
import { groupBy } from '../../support/collections.js';

/** A term's values for the rows in hand. A trip that counts for several keys has a list. */
interface Reading {
  term: Term;
  values: (Value | number[])[];
}

/** What each group has seen of one term, by the groups' numbers. An object for each would be mostly out of the CPU's cache. */
class Seen {
  readonly count: number[] = [];
  readonly sum: number[] = [];
  readonly min: number[] = [];
  readonly max: number[] = [];
  private readonly lost: number[] = [];
  private readonly mean: number[] = [];
  private readonly squares: number[] = [];

  constructor(
    readonly reading: Reading,
    private readonly isOnlySummed: boolean,
  ) {}

  addGroup(): void {
    for (const figures of [this.count, this.sum, this.lost, this.mean, this.squares]) figures.push(0);
    this.min.push(Infinity);
    this.max.push(-Infinity);
  }

  add(group: number, value: number): void {
    // Kahan's sum, so that the rounding of twenty million additions does not pile up.
    const sum = this.sum[group] + (value - this.lost[group]);
    this.lost[group] = sum - this.sum[group] - (value - this.lost[group]);
    this.sum[group] = sum;
    this.count[group]++;
    if (this.isOnlySummed) return;
    const distance = value - this.mean[group];
    this.mean[group] += distance / this.count[group];
    this.squares[group] += distance * (value - this.mean[group]);
    this.min[group] = Math.min(this.min[group], value);
    this.max[group] = Math.max(this.max[group], value);
  }

  figure(kind: 'sum' | 'avg' | 'stddev' | 'min' | 'max', group: number): number {
    if (kind === 'avg') return this.sum[group] / this.count[group];
    return kind === 'stddev' ? Math.sqrt(this.squares[group] / this.count[group]) : this[kind][group];
  }
}

/** The trips with one value of the keys so far. Those of each value of the next key are below it. */
class Group {
  trips = 0;
  /** It gets one with its first trip. */
  number = -1;
  below: Map<Value, Group> | undefined;
  /** Neighbouring rows mostly have the same hour, day or company. */
  private lastKey: Value | undefined;
  private last: Group = this;

  at(key: Value): Group {
    if (key === this.lastKey) return this.last;
    let group = (this.below ??= new Map()).get(key) as Group | undefined;
    if (!group) this.below.set(key, (group = new Group()));
    this.lastKey = key;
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

/** Rows, and the group that each is in. */
interface Placing {
  rows: number[];
  groups: Group[];
}

function placeBy({ values }: Reading, { rows, groups }: Placing): Placing {
  const placed: Placing = { rows: [], groups: [] };
  for (let at = 0; at < rows.length; at++) {
    const value = values[rows[at]];
    const isList = Array.isArray(value);
    for (let each = 0; each < (isList ? value.length : 1); each++) {
      placed.rows.push(rows[at]);
      placed.groups.push(groups[at].at(isList ? value[each] : value));
    }
  }
  return placed;
}

function countIn(count: Count, chosen: number[]): void {
  let placing: Placing = { rows: chosen, groups: chosen.map(() => count.all) };
  for (const key of count.keys) placing = placeBy(key, placing);
  const { rows, groups } = placing;
  for (const group of groups) {
    if (group.trips++ > 0) continue;
    group.number = count.numbered++;
    for (const seen of count.measured) seen.addGroup();
  }
  for (const seen of count.measured) {
    const { values } = seen.reading;
    for (let at = 0; at < rows.length; at++) {
      const value = values[rows[at]];
      if (value !== null) seen.add(groups[at].number, typeof value === 'number' ? value : Number(value === true));
    }
  }
}

function orNull(value: Value | number[] | undefined): Value | number[] {
  if (typeof value === 'number') return Number.isNaN(value) ? null : value;
  return value === undefined || value === '' || (Array.isArray(value) && value.length === 0) ? null : value;
}

/** Texts with fixed codes come in the order of those, and null last. */
function inOrder(group: Group | undefined, term: Term): [Value, Group][] {
  const [low, high] = term.type === 'text' && term.present ? (term.range ?? [0, 0]) : [0, -1];
  const names = Array.from({ length: high - low + 1 }, (_, code) => term.present?.(low + code));
  return [...(group?.below ?? [])].sort(([a], [b]) =>
    a === null ? 1 : b === null ? -1 : names.indexOf(a) - names.indexOf(b) || (a < b ? -1 : 1),
  );
}

function* groupsOf(group: Group, keys: readonly Reading[], path: Value[] = []): Generator<Value[]> {
  if (path.length === keys.length) yield path;
  else for (const [key, below] of inOrder(group, keys[path.length].term)) yield* groupsOf(below, keys, [...path, key]);
}

const groupAt = ({ all }: Count, path: readonly Value[]): Group | undefined =>
  path.reduce<Group | undefined>((group, key) => group?.below?.get(key), all);

function quantileOf(histogram: Count, path: readonly Value[], share: number): number | null {
  const steps = inOrder(groupAt(histogram, path), histogram.keys[path.length].term);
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
          keys: keys.map((key) => this.readingOf(key)),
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
    for (const reading of this.readings.values())
      reading.values = trips.map((trip) => orNull(reading.term.check(trip, this.setting)));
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
    if (!this.readings.has(name)) this.readings.set(name, { term: this.terms.get(name), values: [] });
    return this.readings.get(name) as Reading;
  }

  private testOf(condition: Condition): (row: number) => boolean {
    if ('any' in condition) {
      const choices = condition.any.map((all) => all.map((part) => this.testOf(part)));
      return (row) => choices.some((all) => all.every((test) => test(row)));
    }
    const comparison = 'not' in condition ? condition.not : condition;
    const reading = this.readingOf(comparison.term);
    const wanted = comparison === condition;
    return (row) => compares(reading.values[row] as Value, comparison, reading.term.isList) === wanted;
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
    const values = (group && seen?.count[group.number]) ?? 0;
    if (measure.kind === 'count') return values;
    if (!group || !seen || values === 0) return null;
    const figure = seen.figure(measure.kind, group.number);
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
