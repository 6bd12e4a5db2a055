/** One running figure for each cell of a tally. Missing values (NaN) are skipped, and a figure of nothing is null. */
export abstract class Measure {
  /** Numbers per cell. All zeros must mean "nothing seen". */
  abstract readonly width: number;
  data = new Float64Array(0);

  /** Folds the cell that starts at `other[from]` into the one that starts at `data[to]`. */
  abstract merge(to: number, other: Float64Array, from: number): void;
}

export class Count extends Measure {
  readonly width = 1;

  add(cell: number): void {
    this.data[cell]++;
  }

  merge(to: number, other: Float64Array, from: number): void {
    this.data[to] += other[from];
  }

  of(cell: number): number {
    return this.data[cell];
  }
}

/** Holds a count and a sum. */
export class Mean extends Measure {
  readonly width = 2;

  add(cell: number, value: number): void {
    if (Number.isNaN(value)) return;
    this.data[2 * cell]++;
    this.data[2 * cell + 1] += value;
  }

  merge(to: number, other: Float64Array, from: number): void {
    this.data[to] += other[from];
    this.data[to + 1] += other[from + 1];
  }

  count(cell: number): number {
    return this.data[2 * cell];
  }

  sum(cell: number): number {
    return this.data[2 * cell + 1];
  }

  mean(cell: number): number | null {
    return ratio(this.sum(cell), this.count(cell));
  }
}

/** Holds a count, a mean and the squared distances from it (Welford), as a sum of squares would lose its digits. */
export class Spread extends Measure {
  readonly width = 3;

  add(cell: number, value: number): void {
    if (Number.isNaN(value)) return;
    const { data } = this;
    const at = 3 * cell;
    const step = value - data[at + 1];
    data[at + 1] += step / ++data[at];
    data[at + 2] += step * (value - data[at + 1]);
  }

  merge(to: number, other: Float64Array, from: number): void {
    if (other[from] === 0) return;
    const { data } = this;
    const share = other[from] / (data[to] + other[from]);
    const step = other[from + 1] - data[to + 1];
    data[to + 2] += other[from + 2] + step * data[to] * step * share;
    data[to + 1] += step * share;
    data[to] += other[from];
  }

  mean(cell: number): number | null {
    return this.data[3 * cell] > 0 ? this.data[3 * cell + 1] : null;
  }

  stddev(cell: number): number | null {
    return this.data[3 * cell] > 0 ? Math.sqrt(this.data[3 * cell + 2] / this.data[3 * cell]) : null;
  }
}

/** Holds 1 once a value was seen, the least value and the greatest. */
export class Extremes extends Measure {
  readonly width = 3;

  add(cell: number, value: number): void {
    if (!Number.isNaN(value)) this.widen(3 * cell, value, value);
  }

  merge(to: number, other: Float64Array, from: number): void {
    if (other[from] > 0) this.widen(to, other[from + 1], other[from + 2]);
  }

  min(cell: number): number | null {
    return this.data[3 * cell] > 0 ? this.data[3 * cell + 1] : null;
  }

  max(cell: number): number | null {
    return this.data[3 * cell] > 0 ? this.data[3 * cell + 2] : null;
  }

  private widen(at: number, low: number, high: number): void {
    const { data } = this;
    if (data[at] === 0 || low < data[at + 1]) data[at + 1] = low;
    if (data[at] === 0 || high > data[at + 2]) data[at + 2] = high;
    data[at] = 1;
  }
}

export const ratio = (part: number | null, whole: number | null): number | null =>
  part === null || !whole ? null : part / whole;

export const percent = (part: number, whole: number): number | null => ratio(100 * part, whole);
