import { seededRandom } from '../../support/random.js';

export interface SketchOptions {
  epsilon: number;
  confidence: number;
  seed: number;
}

const PRIME = 2 ** 31 - 1;
/** One for each 16 bits of a fingerprint, and an offset. */
const TERMS = 5;

/** A plain `%` on doubles is several times slower. Exact for whole numbers below 2^52. */
const remainder = (value: number, divisor: number): number => value - Math.floor(value / divisor) * divisor;

/**
 * A Count-Min Sketch (Cormode and Muthukrishnan). An estimate is never below the true count, and with the given
 * confidence it is at most `epsilon × total` above. Updates are not conservative, which would make merging inexact.
 */
export class CountMinSketch {
  readonly width: number;
  readonly depth: number;
  readonly counters: Float64Array;
  total = 0;
  private readonly factors: Float64Array;
  private readonly cells: Int32Array;

  constructor(readonly options: SketchOptions) {
    this.width = Math.ceil(Math.E / options.epsilon);
    this.depth = Math.max(1, Math.ceil(-Math.log(1 - options.confidence)));
    this.counters = new Float64Array(this.width * this.depth);
    this.cells = new Int32Array(this.depth);
    const random = seededRandom(options.seed);
    this.factors = Float64Array.from({ length: TERMS * this.depth }, () => Math.floor(random() * PRIME));
  }

  add(key: string, count = 1): void {
    this.locate(key);
    for (let row = 0; row < this.depth; row++) this.counters[this.cells[row]] += count;
    this.total += count;
  }

  estimate(key: string): number {
    this.locate(key);
    return this.cells.reduce((least, cell) => Math.min(least, this.counters[cell]), Infinity);
  }

  /** Afterwards this equals one sketch of both streams. */
  merge(other: CountMinSketch): void {
    if (other.width !== this.width || other.depth !== this.depth || other.options.seed !== this.options.seed)
      throw new RangeError('Only sketches of one size and seed can be merged.');
    other.counters.forEach((count, cell) => (this.counters[cell] += count));
    this.total += other.total;
  }

  /**
   * Finds the key's counter in each row. The key is folded into 64 bits once, and each row takes a random linear
   * function of those modulo a prime: the pairwise independent family that the error bound assumes.
   */
  private locate(key: string): void {
    let low = 0x811c9dc5;
    let high = key.length;
    for (let index = 0; index < key.length; index++) {
      const unit = key.charCodeAt(index);
      low = Math.imul(low ^ unit, 0x01000193);
      high = Math.imul(high ^ unit, 0x5bd1e995);
      high ^= high >>> 15;
    }
    const { factors, width } = this;
    for (let row = 0, at = 0; row < this.depth; row++, at += TERMS) {
      const ofLow = factors[at] * (low & 0xffff) + factors[at + 1] * (low >>> 16);
      const ofHigh = factors[at + 2] * (high & 0xffff) + factors[at + 3] * (high >>> 16);
      this.cells[row] = row * width + remainder(remainder(ofLow + ofHigh + factors[at + 4], PRIME), width);
    }
  }
}
