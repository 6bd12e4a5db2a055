import type { Tree } from '../../store/fare-model-parts.js';
import type { Batch } from './encoder.js';
import { FEATURES } from './features.js';

/** How many numbers of a split come before its bits. */
export const NODE_HEADER = 3;

/** A tree in which each leaf is a split that leads back to itself, so that every row can take `depth` steps. */
interface Walkable {
  nodes: Int32Array;
  /** The position of the first leaf. */
  leavesAt: number;
  leaves: Float64Array;
  depth: number;
}

/** A leaf takes the room of a header, and reads as bits whatever follows it. Both ways lead to the same place. */
const ROOM_FOR_BITS = 32;
const ROWS_AT_ONCE = 256;

const walkables = new WeakMap<Tree, Walkable>();
/** Where each of the rows is in the tree. */
const positions = new Int32Array(ROWS_AT_ONCE);

function toWalkable(tree: Tree): Walkable {
  const leavesAt = tree.nodes.length;
  const nodes = new Int32Array(leavesAt + tree.leaves.length * NODE_HEADER + ROOM_FOR_BITS);
  nodes.set(tree.nodes);
  const positionOf = (child: number): number => (child >= 0 ? child : leavesAt + ~child * NODE_HEADER);
  function link(child: number): number {
    const at = positionOf(child);
    const children = child >= 0 ? tree.nodes.slice(at + 1, at + 3) : [child, child];
    nodes.set(children.map(positionOf), at + 1);
    return child >= 0 ? 1 + Math.max(...children.map(link)) : 0;
  }
  const walkable = { nodes, leavesAt, leaves: Float64Array.from(tree.leaves), depth: link(leavesAt > 0 ? 0 : ~0) };
  walkables.set(tree, walkable);
  return walkable;
}

/** The innermost loop of training. Each `| 0` spares an overflow check, and a shift takes its count modulo 32. */
function step(nodes: Int32Array, codes: Uint16Array, start: number, rows: number): void {
  for (let row = 0, at = start; row < rows; row++, at = (at + FEATURES) | 0) {
    const node = positions[row];
    const code = codes[(at + nodes[node]) | 0];
    const bits = nodes[(node + NODE_HEADER + (code >> 5)) | 0];
    positions[row] = nodes[(node + 1 + ((bits >> code) & 1)) | 0];
  }
}

/**
 * Adds a tree's leaves to the fares. Many rows go down one level at a time: their steps do not wait for each other
 * and have no branch to mispredict, which is faster than taking each row to its leaf.
 */
export function addTree(tree: Tree, { count, codes }: Batch, fares: Float64Array): void {
  const { nodes, leavesAt, leaves, depth } = walkables.get(tree) ?? toWalkable(tree);
  for (let first = 0; first < count; first += ROWS_AT_ONCE) {
    const rows = Math.min(ROWS_AT_ONCE, count - first);
    positions.fill(0);
    for (let level = 0; level < depth; level++) step(nodes, codes, first * FEATURES, rows);
    for (let row = 0; row < rows; row++) fares[first + row] += leaves[((positions[row] - leavesAt) / NODE_HEADER) | 0];
  }
}
