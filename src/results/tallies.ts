import { mapValues } from '../support/collections.js';
import type { Condition } from './filter.js';
import type { Shapes } from './result.js';
import { covers, rollUp } from './roll-up.js';
import type { Scope } from './source.js';
import { Labels, Tally, type Piece } from './tally.js';

/** For each of the `wanted` tallies, the name of one among `from` that it rolls up from. Undefined if any has none. */
export function findSources(wanted: Shapes, from: Shapes, scope: Scope): Record<string, string> | undefined {
  const coarsestFirst = Object.keys(from).sort((a, b) => from[a].keys.length - from[b].keys.length);
  const sources: Record<string, string> = {};
  for (const [name, shape] of Object.entries(wanted)) {
    const source = wanted === from ? name : coarsestFirst.find((candidate) => covers(from[candidate], shape, scope));
    if (source === undefined) return undefined;
    sources[name] = source;
  }
  return sources;
}

/** The running state of a result, over any rows, workers, months or services. */
export class Tallies {
  readonly labels = new Labels();
  readonly byName: Record<string, Tally>;

  constructor(readonly shapes: Shapes) {
    this.byName = mapValues(shapes, (shape) => new Tally(shape));
  }

  /** Rolls up pieces of the tallies `from`. If they cannot give these, it returns false, and these are spoilt. */
  add(pieces: readonly Piece[], from: Shapes, scope: Scope, where?: Condition[]): boolean {
    const sources = findSources(this.shapes, from, scope);
    if (!sources) return false;
    for (const [name, source] of Object.entries(sources))
      for (const piece of pieces.filter(({ tally }) => tally === source))
        if (!rollUp(piece, from[source], this.byName[name], this.labels, scope, { where })) return false;
    return true;
  }

  /** The same, for tallies that are known to give these. */
  addAll(pieces: readonly Piece[], from: Shapes, scope: Scope, where?: Condition[]): this {
    if (this.add(pieces, from, scope, where)) return this;
    throw new Error(`The tallies ${Object.keys(from).join(', ')} cannot give ${Object.keys(this.shapes).join(', ')}.`);
  }

  /** They share their memory with the tallies. */
  pieces(): Piece[] {
    return Object.entries(this.byName).flatMap(([name, tally]) =>
      tally.size > 0 ? tally.asPiece(name, this.labels) : [],
    );
  }
}
