// Finds the few tallies that must be counted from the trips. The rest roll up from those.
import { termKnownBy } from './filter.js';
import type { Shape } from './result.js';
import { conditionsLeft, findFigure } from './roll-up.js';
import type { Scope } from './source.js';
import { isNothing, type Term } from './terms.js';

/** A tally of more cells than this is out of the CPU's cache, and further figures would cost it dearly. */
const SMALL_CELLS = 5000;

/** The values that a key usually takes, and one for missing. */
export const slotsOf = (term: Term): number =>
  isNothing(term) ? 1 : term.range ? term.range[1] - term.range[0] + 2 : Infinity;

export const cellsOf = ({ keys }: Shape, { terms }: Scope): number =>
  keys.reduce((product, key) => product * slotsOf(terms.get(key)), 1);

/** Counting the trips without a key too costs one cell, and lets the tally serve others. */
const withMissingKeys = (shape: Shape): Shape => ({
  ...shape,
  where: shape.where.filter((condition) => !shape.keys.includes(termKnownBy(condition) ?? '')),
});

/** The host as it must be to serve the guest too, if that is worth it. */
function widened(host: Shape, guest: Shape, scope: Scope): Shape | undefined {
  const lacking = guest.figures.filter(({ kind, term }) => findFigure(host, kind, scope.terms.get(term), scope) < 0);
  const figures = [...host.figures, ...lacking];
  if (conditionsLeft(guest, host, scope) && lacking.length === 0) return host;
  if (cellsOf(host, scope) > SMALL_CELLS) return undefined;
  const candidates = [host.keys, [...host.keys, 'plausible']].map((keys) => ({ ...host, keys, figures }));
  return candidates.find((candidate) => conditionsLeft(guest, candidate, scope));
}

export function planCounting(wanted: readonly Shape[], scope: Scope): Shape[] {
  const counted: Shape[] = [];
  const finestFirst = wanted.toSorted(
    (a, b) => Math.sign(cellsOf(b, scope) - cellsOf(a, scope) || 0) || a.where.length - b.where.length,
  );
  for (const shape of finestFirst) {
    const guest = { ...shape, figures: shape.figures.filter(({ term }) => !isNothing(scope.terms.get(term))) };
    let best: { index: number; host: Shape; growth: number } | undefined;
    for (const [index, before] of counted.entries()) {
      const host = widened(before, guest, scope);
      const growth = host ? host.figures.length - before.figures.length : Infinity;
      // Later ones are smaller, and so win a tie.
      if (host && growth <= (best?.growth ?? Infinity)) best = { index, host, growth };
    }
    if (best) counted[best.index] = best.host;
    else counted.push(withMissingKeys(guest));
  }
  return counted;
}
