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

/** The host as it must be for the guest to roll up from it. */
function widened(host: Shape, guest: Shape, scope: Scope): Shape | undefined {
  if (conditionsLeft(guest, host, scope)) return host;
  const finer = { ...host, keys: [...host.keys, 'plausible'] };
  return conditionsLeft(guest, finer, scope) ? finer : undefined;
}

/** A tally may take its figures from several that are counted, so each figure is counted in as few as can be. */
export function planCounting(wanted: readonly Shape[], scope: Scope): Shape[] {
  const counted: Shape[] = [];
  const finestFirst = wanted.toSorted(
    (a, b) => Math.sign(cellsOf(b, scope) - cellsOf(a, scope) || 0) || a.where.length - b.where.length,
  );
  for (const guest of finestFirst) {
    const hosts = counted.filter((host) => conditionsLeft(guest, host, scope));
    const figures = guest.figures.filter(({ kind, term: name }) => {
      const term = scope.terms.get(name);
      return !isNothing(term) && !hosts.some((host) => findFigure(host, kind, term, scope) >= 0);
    });
    if (hosts.length > 0 && figures.length === 0) continue;
    // Later ones are smaller.
    const index = counted.findLastIndex((host) => cellsOf(host, scope) <= SMALL_CELLS && widened(host, guest, scope));
    if (index < 0) counted.push(withMissingKeys({ ...guest, figures }));
    else
      counted[index] = {
        ...(widened(counted[index], guest, scope) as Shape),
        figures: [...counted[index].figures, ...figures],
      };
  }
  return counted;
}
