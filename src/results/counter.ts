// Counts some results in one compiled loop a batch.
import { groupBy } from '../support/collections.js';
import { FileError } from '../support/errors.js';
import { createColumn, type Column } from '../tlc/batch.js';
import { monthStart, type Month } from '../tlc/months.js';
import type { CleanBatch, MonthRows } from '../transform/clean.js';
import type { Condition } from './filter.js';
import type { Figure } from './measures.js';
import { planCounting, slotsOf } from './plan.js';
import type { Result, Shape } from './result.js';
import { conditionId, conditionsLeft, findFigure, rollUp } from './roll-up.js';
import { Source, type Scope } from './source.js';
import { Tallies } from './tallies.js';
import { offsetsOf, type Piece, type Tally } from './tally.js';
import { isNothing, type Term } from './terms.js';

/** An array of this many slots takes 16 MB. */
const MAX_SLOTS = 4_000_000;
/** No term may put a trip in more cells than this. */
const MAX_SPAN = 8;

/**
 * What a value `v` does to a figure's places. A mean counts down the values that are missing, which is one write a row in
 * place of two. A spread is kept by Welford's method.
 */
const UPDATES: Record<Figure['kind'], (v: string, isThere: string, places: string[]) => string> = {
  mean: (v, isThere, [count, sum]) => `if (${isThere}) ${sum} += ${v}; else ${count}--;`,
  spread: (v, isThere, [count, mean, squares]) =>
    `if (${isThere}) { const step = ${v} - ${mean}; ${squares} += step * (${v} - (${mean} += step / ++${count})); }`,
  extremes: (v, isThere, [seen, min, max]) =>
    `if (${isThere}) { if (${seen} === 0) { ${seen} = 1; ${min} = ${max} = ${v}; } if (${v} < ${min}) ${min} = ${v}; if (${v} > ${max}) ${max} = ${v}; }`,
};

/** Turns each mean's count of missing values into that of the others. */
function withCounts(piece: Piece, shape: Shape): Piece {
  const { data } = piece;
  const offsets = offsetsOf(shape);
  const width = offsets[shape.figures.length];
  for (const [index, { kind }] of shape.figures.entries())
    if (kind === 'mean') for (let at = 0; at < data.length; at += width) data[at + offsets[index]] += data[at];
  return piece;
}

interface Pending {
  tally: Tally;
  /** The conditions that the code around it has not tested yet. */
  where: readonly Condition[];
}

export class Counter {
  readonly counted: Tallies;
  private readonly source: Source;
  private readonly run: () => void;
  private finished: Piece[] | undefined;
  private current: { batch: CleanBatch; rows: MonthRows } | undefined;

  constructor(
    readonly results: readonly Result[],
    private readonly scope: Scope,
    private readonly month: Month,
  ) {
    const shapes = planCounting(
      results.flatMap(({ stored }) => Object.values(stored)),
      scope,
    );
    this.counted = new Tallies(Object.fromEntries(shapes.entries()));
    this.source = new Source(scope, this.counted.labels, (term) =>
      term.column === undefined ? undefined : `${this.source.pass(() => this.columnOf(term))}[row]`,
    );
    const size = this.source.pass(() => this.current?.batch.source.size);
    this.source.block(`for (let row = 0; row < ${size}; row++)`, () =>
      this.writeTallies(Object.values(this.counted.byName).map((tally) => ({ tally, where: tally.shape.where }))),
    );
    this.run = this.source.compile();
  }

  add(batch: CleanBatch, rows: MonthRows): void {
    this.current = { batch, rows };
    const count = rows.kept.length + rows.rejected.length;
    for (const tally of Object.values(this.counted.byName))
      tally.reserve(this.spanOf(tally) ? MAX_SPAN * count : count);
    this.run();
  }

  /** What is to be stored of a result. No batch may be added after this. */
  piecesOf({ stored }: Result): Piece[] {
    const { scope } = this;
    this.finished ??= this.counted.pieces().map((piece) => withCounts(piece, this.counted.shapes[piece.tally]));
    const tallies = new Tallies(stored);
    for (const tally of Object.values(tallies.byName)) {
      const hosts = this.finished.filter((piece) =>
        conditionsLeft(tally.shape, this.counted.shapes[piece.tally], scope),
      );
      let left = tally.shape.figures;
      for (const [index, piece] of hosts.sort((a, b) => a.size - b.size).entries()) {
        const from = this.counted.shapes[piece.tally];
        const figures = left.filter(({ kind, term }) => findFigure(from, kind, scope.terms.get(term), scope) >= 0);
        if (index === 0 || figures.length > 0)
          rollUp(piece, from, tally, tallies.labels, scope, { only: { figures, trips: index === 0 } });
        left = left.filter((figure) => !figures.includes(figure));
      }
    }
    return tallies.pieces().map((piece) => ({ ...piece, keys: piece.keys.slice(), data: piece.data.slice() }));
  }

  private columnOf({ name, column: own = '', type, holds }: Term): Column['values'] | Uint8Array | Int32Array {
    const { batch, rows } = this.current as NonNullable<Counter['current']>;
    if (name === 'standing') return rows.standing;
    if (name === 'flagged') return batch.held.map((mask) => mask & ~batch.rejecting);
    if (Object.hasOwn(batch.trips, name)) return batch.trips[name as keyof CleanBatch['trips']];
    const unknown = batch.columns.find((column) => column.name === own);
    if (!unknown) return createColumn({ name, type: holds ? 'string' : 'double' }, batch.source.size).values;
    const found = { string: 'text', date: 'date', bool: 'boolean', int: 'number', double: 'number' }[unknown.type];
    if (found !== type) throw new FileError(`Its column ${own} holds a ${found}, where the question takes a ${type}.`);
    return unknown.values;
  }

  private spanOf({ shape }: Tally): Term | undefined {
    return shape.keys.map((key) => this.scope.terms.get(key)).find(({ through }) => through);
  }

  /** Tallies share the tests that they have in common, and the values that are declared under those. */
  private writeTallies(all: readonly Pending[]): void {
    const { source } = this;
    const ready = all.filter(({ where }) => where.length === 0).map(({ tally }) => tally);
    for (const [span, tallies] of groupBy(ready, (tally) => this.spanOf(tally))) {
      if (!span?.through) {
        for (const tally of tallies) this.writeTally(tally);
        continue;
      }
      const [first, last] = [source.formula(span), source.value(span.through)];
      source.block(`for (let each = ${first}; each <= ${last}; each++)`, () => {
        source.local(span.id, () => 'each');
        for (const tally of tallies) this.writeTally(tally);
      });
    }
    const waiting = all.filter(({ where }) => where.length > 0);
    for (const alike of groupBy(waiting, ({ where }) => conditionId(where[0], this.scope)).values()) {
      const inner = alike.map(({ tally, where }) => ({ tally, where: where.slice(1) }));
      source.block(`if (${source.test(alike[0].where[0])})`, () => this.writeTallies(inner));
    }
  }

  /** The key's place among those that it usually takes, with the last for a missing value, or -1. */
  private slotOf(term: Term): string {
    const { source } = this;
    if (isNothing(term) || !term.range) return '0';
    const [value, [low, high]] = [source.value(term), term.range];
    return source.local(`slot ${term.id}`, () => {
      const start = term.unitMs ? source.pass(() => monthStart(this.month) / (term.unitMs as number), true) : low;
      const place = source.local(`place ${term.id}`, () => `${value} - ${start}`);
      return `${place} >= 0 && ${place} <= ${high - low} ? ${place} | 0 : ${value} === ${value} ? -1 : ${high - low + 1}`;
    });
  }

  /** Declares where the row's cell begins. An array in front of the hash table knows that for the usual keys. */
  private writeCell(tally: Tally): string {
    const { source } = this;
    const keys = tally.shape.keys.map((key) => this.scope.terms.get(key));
    const [own, probe] = [source.pass(() => tally), source.pass(() => tally.probe)];
    const setProbe = keys.map((key, part) => `${probe}[${part}] = ${source.key(key)};`).join(' ');
    const lookUp = `${own}.findOrAdd() * ${tally.width}`;
    const size = keys.reduce((product, key) => product * slotsOf(key), 1);
    const name = `at${own}`;
    if (size > MAX_SLOTS) {
      source.line(`${setProbe} const ${name} = ${lookUp};`);
      return name;
    }
    const starts = new Int32Array(size);
    const index = source.pass(() => starts);
    const parts = keys.map((key) => this.slotOf(key));
    const slot = parts.reduce((sum, part, at) => `(Math.imul(${sum}, ${slotsOf(keys[at])}) + ${part}) | 0`, '0');
    const isUsual = `(${['0', ...parts].join(' | ')}) >= 0`;
    source.line(`let ${name} = ${isUsual} ? ${index}[${slot}] - 1 : -1;`);
    source.line(
      `if (${name} < 0) { ${setProbe} ${name} = ${lookUp}; if (${isUsual}) ${index}[${slot}] = ${name} + 1; }`,
    );
    return name;
  }

  private writeTally(tally: Tally): void {
    const { source } = this;
    const [cell, data, offsets] = [this.writeCell(tally), source.pass(() => tally.data), offsetsOf(tally.shape)];
    source.line(`${data}[${cell}]++;`);
    for (const [index, { kind, term: name }] of tally.shape.figures.entries()) {
      const term = this.scope.terms.get(name);
      const value = source.value(term);
      // Texts are only ever counted.
      const [isThere, number] =
        term.holds === 'string' ? [`${value} !== undefined`, '0'] : [`${value} === ${value}`, value];
      const places = [0, 1, 2].map((at) => `${data}[(${cell} + ${offsets[index] + at}) | 0]`);
      source.line(UPDATES[kind](number, isThere, places));
    }
  }
}
