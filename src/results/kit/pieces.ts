import { groupBy, mapValues } from '../../support/collections.js';

/** Some of a tally's cells as plain data, to be sent between threads or stored. Pieces merge in any order. */
export interface Piece {
  /** The key's parts, cell after cell. */
  keys: Float64Array;
  labels: string[];
  measures: Record<string, Float64Array>;
}

/** Sorts a piece's cells into smaller pieces, by what the first part of their key stands for. */
export function splitPiece<Whole extends Piece>(
  piece: Whole,
  nameOf: (firstKey: number) => string,
): Map<string, Whole> {
  const size = piece.measures.trips.length;
  const keyParts = piece.keys.length / size;
  const names = new Map<number, string>();
  const groups = groupBy(piece.measures.trips.keys(), (cell) => {
    const firstKey = piece.keys[cell * keyParts];
    const name = names.get(firstKey) ?? nameOf(firstKey);
    names.set(firstKey, name);
    return name;
  });

  function select(cells: readonly number[]): Whole {
    const pick = (array: Float64Array): Float64Array => {
      const width = array.length / size;
      const picked = new Float64Array(cells.length * width);
      for (let at = 0; at < cells.length; at++)
        for (let i = 0; i < width; i++) picked[at * width + i] = array[cells[at] * width + i];
      return picked;
    };
    return { ...piece, keys: pick(piece.keys), measures: mapValues(piece.measures, pick) };
  }

  return new Map(Array.from(groups, ([name, cells]) => [name, groups.size === 1 ? piece : select(cells)]));
}
