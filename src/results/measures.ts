// A measure's name is its definition. It is worked out from the figures that a tally keeps for each group.

/** A mean holds a count and a sum, a spread a count, a mean and squared distances, and extremes a 1, the least and the greatest. */
export interface Figure {
  kind: 'mean' | 'spread' | 'extremes';
  term: string;
}

export const FIGURE_WIDTHS = { mean: 2, spread: 3, extremes: 3 } as const;

export type Measure =
  | { kind: 'trips' }
  | { kind: 'sum' | 'avg' | 'count' | 'min' | 'max' | 'stddev'; term: string }
  | { kind: 'quantile'; term: string; share: number }
  | { kind: 'quotient'; of: Measure; per: Measure; times: number };

/** A name, or one measure over another, times a number. */
export type MeasureSpec = string | readonly [of: string, per: string, times?: number];

const PREFIXED = /^(sum|avg|count|min|max|stddev|median|p[1-9]\d?|percent_with)_(.+)$/s;

/** What `X_per_` may end in besides a field: the field that it counts, and how many of that make one. */
export const UNITS = new Map<string, [string, number]>([
  ['mile', ['miles', 1]],
  ['minute', ['minutes', 1]],
  ['hour', ['minutes', 60]],
]);

/** Undefined if the name has the form of no measure. `termOf` may check a field, and give the term that stands for it. */
export function parseMeasure(
  name: string,
  termOf = (field: string, kind: string): string => (void kind, field),
): Measure | undefined {
  if (name === 'trips') return { kind: 'trips' };
  const [, prefix, field] = PREFIXED.exec(name) ?? [];
  if (prefix) {
    const term = termOf(field, prefix);
    if (prefix === 'percent_with') return { kind: 'avg', term: `${term}%` };
    if (prefix === 'median') return { kind: 'quantile', term, share: 0.5 };
    if (prefix.startsWith('p')) return { kind: 'quantile', term, share: Number(prefix.slice(1)) / 100 };
    return { kind: prefix as 'sum', term };
  }
  const [, above, below] = /^(.+?)_per_(.+)$/s.exec(name) ?? [];
  if (!above) return undefined;
  const [unit, times] = UNITS.get(below) ?? [below, 1];
  const [x, y] = [termOf(above, 'per'), termOf(unit, 'per')];
  return { kind: 'quotient', of: { kind: 'sum', term: `${x}&${y}` }, per: { kind: 'sum', term: `${y}&${x}` }, times };
}

export function measureOf(spec: MeasureSpec | Measure): Measure {
  if (typeof spec === 'string') return parseMeasure(spec) as Measure;
  if ('kind' in spec) return spec;
  return { kind: 'quotient', of: measureOf(spec[0]), per: measureOf(spec[1]), times: spec[2] ?? 1 };
}

/** Each figure once. A spread holds the mean too. */
export function figuresFor(measures: readonly Measure[]): Figure[] {
  const plain = measures.flatMap((measure) => (measure.kind === 'quotient' ? [measure.of, measure.per] : measure));
  const figures: Figure[] = [];
  for (const measure of plain) {
    if (measure.kind === 'trips' || measure.kind === 'quantile' || measure.kind === 'quotient') continue;
    const { term } = measure;
    const hasSpread = plain.some((other) => other.kind === 'stddev' && other.term === term);
    const isExtreme = measure.kind === 'min' || measure.kind === 'max';
    const kind = isExtreme ? 'extremes' : hasSpread && measure.kind !== 'sum' ? 'spread' : 'mean';
    if (!figures.some((figure) => figure.kind === kind && figure.term === term)) figures.push({ kind, term });
  }
  return figures;
}
