import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { MAX_CODES, type Batch } from './encoder.js';
import { AMOUNTS, COLUMN, FEATURES, ROW_WIDTH } from './features.js';
import type { Fit } from './model.js';

// The terms of the regression: 1, each amount (0 where missing), a 0 or 1 for each code of each feature, the total.
const INTERCEPT = 0;
const amountTerm = (feature: number): number => 1 + feature;
const codeTerm = (feature: number, code: number): number => 1 + AMOUNTS + feature * MAX_CODES + code;
const TOTAL = codeTerm(FEATURES, 0);
const TERMS = TOTAL + 1;

/** The sums of the products of each two terms. They are all that least squares needs, however many trips there are. */
export class NormalEquations {
  /** The upper triangle. Most of it belongs to codes that never occur, and is never touched. */
  private readonly sums = new Float64Array(TERMS * TERMS);

  add({ count, rows, codes }: Batch): void {
    const { sums } = this;
    const terms = new Int32Array(2 + AMOUNTS + FEATURES);
    const values = new Float64Array(terms.length);
    let used = 0;
    const use = (term: number, value: number): void => {
      terms[used] = term;
      values[used++] = value;
    };
    for (let row = 0; row < count; row++) {
      const at = row * ROW_WIDTH;
      used = 0;
      use(INTERCEPT, 1);
      for (let feature = 0; feature < AMOUNTS; feature++) use(amountTerm(feature), rows[at + feature] || 0);
      for (let feature = 0; feature < FEATURES; feature++) {
        if (feature >= AMOUNTS) use(codeTerm(feature, codes[row * FEATURES + feature]), 1);
        else if (Number.isNaN(rows[at + feature])) use(codeTerm(feature, 0), 1);
      }
      use(TOTAL, rows[at + COLUMN.total_amount]);
      for (let i = 0; i < used; i++) {
        const start = terms[i] * TERMS;
        for (let j = i; j < used; j++) sums[start + terms[j]] += values[i] * values[j];
      }
    }
  }

  fitMean(): Fit {
    return {
      model: { intercept: this.sum(INTERCEPT, TOTAL) / this.trips, trees: [] },
      train_rmse: Math.sqrt(this.variance(TOTAL, this.trips)),
      features: 0,
      fitted_trips: this.trips,
      parameters: {},
    };
  }

  /** Ridge regression. Weighting an amount's penalty by its variance is the same as scaling the amount. */
  fitRidge(penalty: number, sizes: readonly number[]): Fit {
    const terms = [...Array(TOTAL).keys()].filter((term) => this.sum(term, term) > 0);
    const system = new Matrix(terms.map((a) => terms.map((b) => this.sum(a, b))));
    terms.forEach((term, index) => {
      const scale = term === INTERCEPT ? 0 : term <= AMOUNTS ? this.amountVariance(term - 1) || 1 : 1;
      system.set(index, index, system.get(index, index) + penalty * scale);
    });
    const targets = Matrix.columnVector(terms.map((term) => this.sum(term, TOTAL)));
    const solution = new CholeskyDecomposition(system).solve(targets).getColumn(0);
    const solved = new Map(terms.map((term, index) => [term, solution[index]]));

    const slopes = Array.from({ length: AMOUNTS }, (_, feature) => solved.get(amountTerm(feature)) ?? 0);
    // An amount that was never missing in training counts as its mean. An unseen category adds nothing.
    const weights = sizes.map((size, feature) => {
      if (feature >= AMOUNTS)
        return Array.from({ length: size }, (_, code) => solved.get(codeTerm(feature, code)) ?? 0);
      const ofMean = (slopes[feature] * this.sum(INTERCEPT, amountTerm(feature))) / this.trips;
      return [solved.get(codeTerm(feature, 0)) ?? ofMean];
    });
    return {
      model: { intercept: solution[0], linear: { slopes, weights }, trees: [] },
      train_rmse: this.rmseOf([...solved, [TOTAL, -1]]),
      features: terms.length - 1,
      fitted_trips: this.trips,
      parameters: { penalty },
    };
  }

  private get trips(): number {
    return this.sum(INTERCEPT, INTERCEPT);
  }

  private sum(a: number, b: number): number {
    return this.sums[Math.min(a, b) * TERMS + Math.max(a, b)];
  }

  private variance(term: number, trips: number): number {
    return Math.max(0, this.sum(term, term) / trips - (this.sum(INTERCEPT, term) / trips) ** 2);
  }

  /** 0 for a constant amount, whose variance would otherwise be a rounding error. */
  private amountVariance(feature: number): number {
    const variance = this.variance(amountTerm(feature), this.trips - this.sum(INTERCEPT, codeTerm(feature, 0)));
    return variance > 1e-6 ? variance : 0;
  }

  /** The root mean square of a weighted sum of terms. */
  private rmseOf(weights: readonly [number, number][]): number {
    let squares = 0;
    for (const [a, first] of weights) for (const [b, second] of weights) squares += first * second * this.sum(a, b);
    return Math.sqrt(Math.max(0, squares) / this.trips);
  }
}
