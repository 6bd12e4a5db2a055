import { seededRandom } from '../support/random.js';

export const DEFAULT_SEED = 1;
export const DEFAULT_SAMPLE_SIZE = 100_000;

/** Algorithm R: each item of a stream has the same chance to be in one of `size` slots. The caller keeps the items. */
export class Reservoir {
  seen = 0;
  private readonly random: () => number;

  constructor(
    readonly size: number,
    seed: number,
  ) {
    this.random = seededRandom(seed);
  }

  /** How many slots are in use. */
  get filled(): number {
    return Math.min(this.seen, this.size);
  }

  /** The slot for the next item, or undefined if it is passed over. */
  nextSlot(): number | undefined {
    const slot = this.seen++ < this.size ? this.seen - 1 : Math.floor(this.random() * this.seen);
    return slot < this.size ? slot : undefined;
  }
}
