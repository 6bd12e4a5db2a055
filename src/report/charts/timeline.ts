import { areaY, dot, line, rect, rectY, ruleX, ruleY, text, type Markish, type PlotOptions } from '@observablehq/plot';
import { groupBy } from '../../support/collections.js';
import { monthsBetween, type Month } from '../../tlc/months.js';
import { DAY_MS } from '../../tlc/time.js';
import type { Look } from '../fleets.js';
import { html, type Html } from '../html.js';
import { monthName } from '../units.js';
import { NO_DATA, rankedBars } from './bars.js';
import { amountAxis, chart, key, WIDTHS } from './draw.js';

/** A value for each period of the axis. Where there is none the line breaks, so that a gap shows as one. */
export interface Series extends Look {
  values: (number | undefined)[];
}

export interface Axis {
  /** The name of each period. */
  names: string[];
  /** At most so many labels, by the index of their period. */
  ticks(room: number): Map<number, string>;
}

export interface Lines {
  axis: Axis;
  series: Series[];
  /** An event. `at` counts periods, from the middle of the first. */
  marker?: { at: number; label: string };
}

export interface Scale {
  unit: string;
  tick: (value: number) => string;
  figure: (value: number) => string;
  spansPage?: boolean;
  /** A lone series is a line too, however short. */
  isLine?: boolean;
}

const MARGINS = { marginTop: 34, marginLeft: 52, marginRight: 16, marginBottom: 36 };
const TICK_PX = 46;
const MONTHS_BETWEEN_TICKS = [1, 2, 3, 6, 12, 24, 48, 120];
const MAX_PERIODS_AS_BARS = 96;
const MAX_PERIODS_WITH_DOTS = 24;

export function monthAxis(months: readonly Month[]): Axis {
  function ticks(room: number): Map<number, string> {
    const step = MONTHS_BETWEEN_TICKS.find((size) => months.length / size <= room) ?? 240;
    const labels = new Map<number, string>();
    months.forEach((month, index) => {
      const [name, year] = monthName(month).split(' ');
      if ((12 * Number(year) + Number(month.slice(5)) - 1) % step !== 0) return;
      labels.set(index, step >= 12 ? year : labels.size === 0 || name === 'Jan' ? `${name}\n${year}` : name);
    });
    return labels;
  }
  return { names: months.map(monthName), ticks };
}

export const tickLabel = (name: string): string => name.replace(/ (\d{4})/, '\n$1').replace(' 00:00', '');

/** For periods that lie far apart. An empty name is a gap, however long. */
export function scatteredAxis(names: string[]): Axis {
  function ticks(room: number): Map<number, string> {
    const labels = new Map<number, string>();
    let last = -Infinity;
    for (const [index, name] of names.entries()) {
      if (index - last < names.length / room || (!name && names.length > room)) continue;
      // Of many hours, those that begin a day.
      if (names.length > 12 * room && / (?!00)\d\d:00$/.test(name)) continue;
      labels.set(index, tickLabel(name) || '…');
      last = index;
    }
    return labels;
  }
  return { names, ticks };
}

/** `first` counts days since 1970, and is the first of a month. */
export function dayAxis(first: number, count: number): Axis {
  const names = Array.from({ length: count }, (_, day) => new Date((first + day) * DAY_MS).toUTCString().slice(0, 16));
  function ticks(room: number): Map<number, string> {
    const wanted = count / 7 <= room ? [1, 8, 15, 22] : count / 14 <= room ? [1, 15] : [1];
    const labels = names.map((name, index) => [index, name.slice(5, 11).replace(/^0/, '')] as const);
    return new Map(labels.filter(([, label]) => wanted.includes(parseInt(label))));
  }
  return { names, ticks };
}

/**
 * A series for each of the looks that has any value, over the months from the first value to the last. If most of
 * those are empty, each gap shrinks to one place.
 */
export function byMonth<Row extends { month: Month }>(
  rows: readonly Row[],
  looks: readonly Look[],
  lookOf: (row: Row) => Look,
  valueOf: (row: Row) => number | null | undefined,
): Lines {
  const known = rows.filter((row) => Number.isFinite(valueOf(row)));
  const span = known.length > 0 ? monthsBetween(known[0].month, known[known.length - 1].month) : [];
  const filled = new Set(known.map(({ month }) => month));
  const isScattered = filled.size <= MAX_PERIODS_WITH_DOTS && 2 * filled.size < span.length;
  const months = isScattered
    ? span.flatMap((month, index) => (filled.has(month) ? month : filled.has(span[index - 1]) ? '' : []))
    : span;
  const byName = groupBy(known, (row) => lookOf(row).name);
  const series = looks
    .filter(({ name }) => byName.has(name))
    .map((look) => {
      const values = new Map(byName.get(look.name)?.map((row) => [row.month, valueOf(row) as number]));
      return { ...look, values: months.map((month) => values.get(month)) };
    });
  const axis = isScattered ? scatteredAxis(months.map((month) => month && monthName(month))) : monthAxis(months);
  return { axis, series };
}

const pointsOf = ({ values }: Series): { x: number; y: number | undefined }[] => values.map((y, x) => ({ x, y }));

const PLACE = { x: 'x', y: 'y' };

function barsOf(series: Series): Markish {
  // A few bars would otherwise be as wide as the chart.
  const half = Math.min(0.42, series.values.length / 24);
  const points = pointsOf(series).map(({ x, y }) => ({ x1: x - half, x2: x + half, y }));
  return rectY(points, { x1: 'x1', x2: 'x2', y: 'y', fill: series.colour });
}

function lineOf(series: Series, isAlone: boolean): Markish {
  const { values, colour } = series;
  const points = pointsOf(series);
  const isLone = ({ x }: { x: number }): boolean => values[x - 1] === undefined && values[x + 1] === undefined;
  return [
    isAlone && !values.includes(undefined) ? areaY(points, { ...PLACE, fill: colour, fillOpacity: 0.14 }) : null,
    line(points, { ...PLACE, stroke: colour, strokeWidth: 2 }),
    dot(values.length <= MAX_PERIODS_WITH_DOTS ? points : points.filter(isLone), { ...PLACE, fill: colour, r: 3 }),
  ];
}

/** An unseen strip over each period, which tells its figures when it is pointed at. */
function strips({ axis, series }: Lines, { figure }: Scale): Markish {
  const periods = axis.names.flatMap((period, index) => {
    const figures = series.flatMap(({ name, values: { [index]: value } }) =>
      value === undefined ? [] : `${name}: ${figure(value)}`,
    );
    return figures.length > 0 ? { x1: index - 0.5, x2: index + 0.5, title: [period, ...figures].join('\n') } : [];
  });
  return rect(periods, { x1: 'x1', x2: 'x2', title: 'title', className: 'strips' });
}

function markerOf({ axis, marker }: Lines): Markish {
  if (!marker) return null;
  const side =
    2 * marker.at < axis.names.length - 1
      ? ({ textAnchor: 'start', dx: 5 } as const)
      : ({ textAnchor: 'end', dx: -5 } as const);
  return [
    ruleX([marker.at], { strokeDasharray: '4 3' }),
    text([marker], { ...side, x: 'at', text: 'label', frameAnchor: 'top', dy: -14 }),
  ];
}

export function lineOptions(lines: Lines, scale: Scale, width: number): PlotOptions {
  const { axis, series } = lines;
  const ticks = axis.ticks((width - MARGINS.marginLeft - MARGINS.marginRight) / TICK_PX);
  const isAlone = series.length === 1;
  const asBars = isAlone && !scale.isLine && axis.names.length <= MAX_PERIODS_AS_BARS;
  return {
    ...MARGINS,
    height: width > WIDTHS.wide ? 340 : 250,
    x: {
      domain: [-0.5, axis.names.length - 0.5],
      ticks: [...ticks.keys()],
      tickFormat: (index: number) => ticks.get(index),
      label: null,
    },
    y: amountAxis(scale.unit, scale.tick),
    marks: [
      series.map((own) => (asBars ? barsOf(own) : lineOf(own, isAlone))),
      ruleY([0]),
      markerOf(lines),
      // A phone has no pointer.
      width > WIDTHS.narrow && axis.names.length <= WIDTHS.full ? strips(lines, scale) : null,
    ],
  };
}

/** Series over time, with their key. One period makes no line, and gets a bar for each. */
export function timeline(description: string, lines: Lines, scale: Scale): Html {
  const { axis, series } = lines;
  if (series.length === 0) return NO_DATA;
  if (axis.names.length > 1)
    return html`${chart(description, (width) => lineOptions(lines, scale, width), scale.spansPage)}${key(series)}`;
  const bars = series.map(({ name, colour, values: [value = 0] }) => {
    return { label: name, colour, value, figure: scale.figure(value) };
  });
  return html`<h4>${scale.unit}, ${axis.names[0]}</h4>
    ${rankedBars(description, '', bars, scale.tick)}`;
}

/** The shape of one series on a scale of its own, with no axis. */
export function silhouette({ values, colour }: Series): Html {
  const most = Math.max(...values.map((value = 0) => value)) || 1;
  const steps = values.map((value = 0) => `V${100 - Math.round((100 * value) / most)}h1`);
  return html`<svg class="silhouette" aria-hidden="true" viewBox="0 0 ${values.length} 100" preserveAspectRatio="none">
    <path fill="${colour}" d="M0,100${steps}V100z"></path>
  </svg>`;
}
