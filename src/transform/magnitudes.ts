// A median that costs next to nothing, at any scale. The leading bits of a positive double are in the order of
// its size, so counting them gives a histogram with steps of about 1%, and needs no logarithm.
import { sumOf } from '../support/collections.js';

/** Step → how many values. */
export type Magnitudes = Record<number, number>;

/** Of the upper half of a double, this leaves the exponent and six bits more. */
const DROPPED_BITS = 14;

const double = new Float64Array(1);
const halves = new Uint32Array(double.buffer);

function stepOf(value: number): number {
  double[0] = value;
  return halves[1] >>> DROPPED_BITS;
}

function middleOf(step: number): number {
  halves.set([0, (step << DROPPED_BITS) | (1 << (DROPPED_BITS - 1))]);
  return double[0];
}

/** Whatever is beyond these counts as the nearest of them. */
const [LOWEST, HIGHEST] = [stepOf(1e-3), stepOf(1e7)];

export const STEPS = HIGHEST - LOWEST + 1;

/** The place of a positive value among the `STEPS`. */
export const magnitudeOf = (value: number): number => Math.min(Math.max(stepOf(value), LOWEST), HIGHEST) - LOWEST;

/** Counts the positive values. */
export function magnitudesOf(values: Iterable<number>): Magnitudes {
  const magnitudes: Magnitudes = {};
  for (const value of values) {
    if (!(value > 0)) continue;
    const step = magnitudeOf(value);
    magnitudes[step] = (magnitudes[step] ?? 0) + 1;
  }
  return magnitudes;
}

/** To three digits. Undefined if nothing was counted. */
export function medianOf(magnitudes: Magnitudes): number | undefined {
  const steps = Object.entries(magnitudes);
  let toGo = sumOf(steps, ([, count]) => count) / 2;
  for (const [step, count] of steps) {
    toGo -= count;
    if (toGo <= 0) return Number(middleOf(Number(step) + LOWEST).toPrecision(3));
  }
  return undefined;
}
