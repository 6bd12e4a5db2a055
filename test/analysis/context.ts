import { createContext } from '../support/context.js';

/** A context that is stopped when the bar with this label first moves. */
export function stoppedDuring(label) {
  const context = createContext({ onProgress: (moved) => moved === label && context.stop.abort(new Error('stopped')) });
  return context;
}

export const only = (month) => ({ first: month, last: month });

export const chiSquare = (observed: number[], expected: number[]) =>
  observed.reduce((sum, count, index) => sum + (count - expected[index]) ** 2 / expected[index], 0);
