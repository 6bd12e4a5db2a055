import { loadSettings } from '../../src/config/settings.js';

/** A context for calling the analysis in-process. `onProgress` is told the label of each bar that moves. */
export function createContext({ flags = {}, onProgress = (() => {}) as (label: string) => void } = {}) {
  const warnings: string[] = [];
  const stop = new AbortController();
  const ignore = () => {};
  return {
    settings: loadSettings(flags, {}),
    log: { error: ignore, warn: (message) => void warnings.push(message), info: ignore, debug: ignore },
    progress: { print: ignore, start: (label) => ({ update: () => onProgress(label), finish: ignore }) },
    signal: stop.signal,
    warnings,
    stop,
  };
}

/** A context that is stopped when the bar with this label first moves. */
export function stoppedDuring(label) {
  const context = createContext({ onProgress: (moved) => moved === label && context.stop.abort(new Error('stopped')) });
  return context;
}

export const only = (month) => ({ first: month, last: month });

export const chiSquare = (observed: number[], expected: number[]) =>
  observed.reduce((sum, count, index) => sum + (count - expected[index]) ** 2 / expected[index], 0);
