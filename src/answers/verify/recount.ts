// `verify`'s second opinion: a plain reading of any declaration, a row at a time. It is written to be plainly right, and
// uses nothing of the compiled loop, the tallies or the roll-up.
import { asField, fieldOf, joinedGroupings } from '../../results/documents.js';
import { compares, type Condition } from '../../results/filter.js';
import type { Measure } from '../../results/measures.js';
import { histogramName, type Presentation, type Result, type ResultDocument } from '../../results/result.js';
import type { CheckSetting, Term, Trip, Value, Vocabulary } from '../../results/terms.js';

/** A term's value for the row in hand. A trip that counts for several keys has a list. */
interface Reading {
  term: Term;
  value: Value | number[];
}

/** What a group has seen of one term. */
class Seen {
  count = 0;
  sum = 0;
  min = Infinity;
  max = -Infinity;
  private lost = 0;
  private mean = 0;
  private squares = 0;

  add(value: number): void {
    // Kahan's sum, so that the rounding of twenty million additions does not pile up.
    const sum = this.sum + (value - this.lost);
    this.lost = sum - this.sum - (value - this.lost);
    this.sum = sum;
    const distance = value - this.mean;
    this.mean += distance / ++this.count;
    this.squares += distance * (value - this.mean);
    this.min = Math.min(this.min, value);
    this.max = Math.max(this.max, value);
  }

  get avg(): number {
    return this.sum / this.count;
  }

  get stddev(): number {
    return Math.sqrt(this.squares / this.count);
  }
}

/** The trips with one value of the keys so far. Those of each value of the next key are below it. */
class Group {
  trips = 0;
  readonly seen: Seen[] = [];
  below: Map<Value, Group> | undefined;

  at(key: Value): Group {
    let group = (this.below ??= new Map()).get(key) as Group | undefined;
    if (!group) this.below.set(key, (group = new Group()));
    return group;
  }
}

interface Count {
  tests: (() => boolean)[];
  keys: Reading[];
  measured: Reading[];
  all: Group;
}

function countIn(group: Group, count: Count, depth: number): void {
  if (depth < count.keys.length) {
    const { value } = count.keys[depth];
    if (!Array.isArray(value)) return countIn(group.at(value), count, depth + 1);
    for (const each of value) countIn(group.at(each), count, depth + 1);
    return;
  }
  group.trips++;
  for (let index = 0; index < count.measured.length; index++) {
    const { value } = count.measured[index];
    if (value !== null) (group.seen[index] ??= new Seen()).add(typeof value === 'string' ? 0 : Number(value));
  }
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
          tests: where.map((condition) => this.testOf(condition)),
          keys: keys.map((key) => this.readingOf(key)),
          measured: [...new Set(figures.map(({ term }) => this.readingOf(term)))],
          all: new Group(),
        });
      }
    }
  }

  /** The row has 1 or 0 for each of `kept`, `plausible`, `picked_up` and `readable`. It is not held on to. */
  add(row: Trip): void {
    for (const reading of this.readings.values()) {
      const value = reading.term.check(row, this.setting);
      reading.value =
        value === undefined || Number.isNaN(value) || (value as number[] | null)?.length === 0 ? null : value;
    }
    for (const count of this.counts.values()) if (count.tests.every((test) => test())) countIn(count.all, count, 0);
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
    return (result.present?.(given) ?? rows).map((document) => ({ ...document, ...result.recheck?.(document, given) }));
  }

  private readingOf(name: string): Reading {
    if (!this.readings.has(name)) this.readings.set(name, { term: this.terms.get(name), value: null });
    return this.readings.get(name) as Reading;
  }

  private testOf(condition: Condition): () => boolean {
    if ('any' in condition) {
      const choices = condition.any.map((all) => all.map((part) => this.testOf(part)));
      return () => choices.some((all) => all.every((test) => test()));
    }
    const comparison = 'not' in condition ? condition.not : condition;
    const reading = this.readingOf(comparison.term);
    const wanted = comparison === condition;
    return () => compares(reading.value as Value, comparison, reading.term.isList) === wanted;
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
    const seen = group?.seen[count.measured.indexOf(reading)];
    if (measure.kind === 'count' || !seen) return seen?.count ?? (measure.kind === 'count' ? 0 : null);
    return reading.term.type === 'date' ? new Date(seen[measure.kind]) : seen[measure.kind];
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
