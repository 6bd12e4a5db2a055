import { ORDERED } from './features.js';

export interface SplitRules {
  minLeaf: number;
  /** Shrinks a leaf as if it had this many more trips with a target of 0. */
  leafPenalty: number;
  /** Categories with fewer trips in a node are kept together, since their means are mostly noise. */
  minCategory: number;
}

export interface BestSplit {
  /** The fall in squared error. */
  gain: number;
  feature: number;
  /** For each code, 1 if it goes right. */
  sides: Uint8Array;
}

/** For each code of one feature, the number of trips and the sum of their targets, in turn. */
export type Histogram = Float64Array;

interface Group {
  code: number;
  trips: number;
  sum: number;
}

/** The group of code 0 and of the rare categories. */
const OTHERS = 0;

function groupsOf(histogram: Histogram, minTrips: number): { others: Group; groups: Group[] } {
  const others = { code: OTHERS, trips: 0, sum: 0 };
  const groups: Group[] = [];
  for (let code = 0; 2 * code < histogram.length; code++) {
    const trips = histogram[2 * code];
    const sum = histogram[2 * code + 1];
    if (code !== OTHERS && trips >= minTrips) {
      groups.push({ code, trips, sum });
    } else if (trips > 0) {
      others.trips += trips;
      others.sum += sum;
    }
  }
  return { others, groups };
}

/** The orders in which to try every cut. For squared error, the best split of categories is a cut by their means. */
function ordersOf(feature: number, histogram: Histogram, rules: SplitRules): Group[][] {
  const { others, groups } = groupsOf(histogram, feature < ORDERED ? 1 : rules.minCategory);
  if (feature < ORDERED && others.trips === 0) return [groups];
  if (feature < ORDERED) return [[others, ...groups], groups.concat(others)];
  if (others.trips > 0) groups.push(others);
  return [groups.sort((a, b) => a.sum / a.trips - b.sum / b.trips)];
}

function sidesOf(feature: number, size: number, order: Group[], cut: number, rightIsLarger: boolean): Uint8Array {
  // What this node has never seen goes with its rare categories, or else with most of its trips.
  const othersAt = order.findIndex(({ code }) => code === OTHERS);
  const sides = new Uint8Array(size).fill(Number(othersAt < 0 ? rightIsLarger : othersAt >= cut));
  if (feature < ORDERED) {
    const [below, above] = [order[cut - 1].code, order[cut].code];
    const firstRight = below === OTHERS ? 1 : above === OTHERS ? size : Math.ceil((below + above + 1) / 2);
    return sides.fill(0, 1, firstRight).fill(1, firstRight);
  }
  order.forEach(({ code }, index) => (sides[code] = Number(index >= cut)));
  return sides;
}

/** The best split of a node by one feature, if there is one that gains more than `gainToBeat`. */
export function bestSplit(
  feature: number,
  histogram: Histogram,
  node: Omit<Group, 'code'>,
  rules: SplitRules,
  gainToBeat: number,
): BestSplit | undefined {
  const fit = (trips: number, sum: number): number => (sum * sum) / (trips + rules.leafPenalty);
  let best: { order: Group[]; cut: number; rightIsLarger: boolean } | undefined;
  let gain = gainToBeat;
  for (const order of ordersOf(feature, histogram, rules)) {
    let [trips, sum] = [0, 0];
    for (let cut = 1; cut < order.length; cut++) {
      trips += order[cut - 1].trips;
      sum += order[cut - 1].sum;
      if (trips < rules.minLeaf || node.trips - trips < rules.minLeaf) continue;
      const candidate = fit(trips, sum) + fit(node.trips - trips, node.sum - sum) - fit(node.trips, node.sum);
      if (candidate <= gain) continue;
      gain = candidate;
      best = { order, cut, rightIsLarger: 2 * trips < node.trips };
    }
  }
  return (
    best && { gain, feature, sides: sidesOf(feature, histogram.length / 2, best.order, best.cut, best.rightIsLarger) }
  );
}
