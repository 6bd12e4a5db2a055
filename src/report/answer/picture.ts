// Picks the picture that suits an answer: lines over time, a map for a zone, a heat map for two small keys, else bars.
import { axisX, axisY, cell, text, type PlotOptions } from '@observablehq/plot';
import { groupBy } from '../../support/collections.js';
import { formatCount, plural } from '../../support/format.js';
import { barOptions } from '../charts/bars.js';
import { COLOURS, DIGIT_PX, FIRST_DARK, FONT_PX, RAMP } from '../charts/draw.js';
import type { ZoneMap } from '../charts/map.js';
import { lineOptions, scatteredAxis, tickLabel, type Axis, type Scale } from '../charts/timeline.js';
import { FLEETS, lookOf, type Look } from '../fleets.js';
import type { Html } from '../html.js';
import { busiestFirst, capitalised, tripsOf } from '../units.js';
import { isPeriod, isZone, noPicture, periodName, TIMES } from './keys.js';
import type { Figures, Point } from './points.js';
import { fieldWithUnit } from './words.js';

export type Panel = { name: string } & ({ plot: (width: number) => PlotOptions } | { map: Html });

export interface Picture {
  panels: Panel[];
  key: Look[];
  notes: string[];
}

const PALETTE = ['#3a6ea5', '#e8a800', '#c8553d', '#2f9e6e', '#7a5bd0', '#22a6c7', '#d6409f', '#a47551', '#1c2430'];
const MAX_BARS = 30;
const MAX_CELLS_A_SIDE = 36;
const MAX_PERIODS = 200_000;
/** A shorter gap is a time without trips, and not a month that is not loaded. */
const PERIODS_IN_A_MONTH: Partial<Record<string, number>> = { hour: 28 * 24, day: 28, month: 1 };

/** Fleets keep the colours that they have in the report, and nothing beside them gets one of those. */
function looksOf(names: readonly string[]): Look[] {
  const usual = [...FLEETS, lookOf('fhvhv')].filter(({ name }) => names.includes(name));
  const free = PALETTE.filter((colour) => !usual.some((look) => look.colour === colour));
  return names.map(
    (name, index) =>
      usual.find((look) => look.name === name) ?? { name, colour: free.shift() ?? `hsl(${index * 47} 45% 70%)` },
  );
}

const byFleet = (points: readonly Point[]): [string, Point[]][] => [...groupBy(points, ({ fleet }) => fleet)];

const inOrder = (a: Point, b: Point, part: number): number =>
  (a.keys[part].at ?? Number.MAX_VALUE) - (b.keys[part].at ?? Number.MAX_VALUE);

/** In the key's own order if it has one, and else the busiest first. */
const labelsOf = (points: readonly Point[], part: number): string[] =>
  busiestFirst(points, ({ keys }) => keys[part].label)
    .sort(([, [a]], [, [b]]) => inOrder(a, b, part))
    .map(([label]) => label);

/** Each shade has about as many of the values, so that one freak does not pale all the others. */
function shades(points: readonly Point[], { figure }: Scale): { of: (value: number) => number; key: Look[] } {
  const sorted = points.map(({ value }) => value).sort((a, b) => a - b);
  const steps = RAMP.map((_, index) =>
    Number(sorted[Math.floor((index * sorted.length) / RAMP.length)].toPrecision(3)),
  );
  const limits = [...new Set(steps.slice(1))].filter((limit) => limit > sorted[0]);
  const shade = (step: number): number => Math.round((step * (RAMP.length - 1)) / (limits.length || 1));
  const key = [sorted[0], ...limits].map((from, step) => {
    const to = step < limits.length ? `to under ${figure(limits[step])}` : 'or more';
    return { name: `${figure(from)} ${to}`, colour: RAMP[shade(step)] };
  });
  return { of: (value) => shade(limits.filter((limit) => value >= limit).length), key };
}

const NO_FIGURE = { name: 'No figure', colour: COLOURS.empty };

function maps({ points, scale, subject }: Figures, map: ZoneMap): Picture | undefined {
  const isMapped = ({ zones }: Point): boolean => zones.some((id) => map.ids.includes(id));
  const [mapped, others] = [points.filter(isMapped), points.filter((point) => !isMapped(point))];
  if (mapped.length === 0) return undefined;
  const { of, key } = shades(mapped, scale);
  const panels = byFleet(mapped).map(([name, own]) => {
    const byId = new Map(own.flatMap((point) => point.zones.map((id) => [id, point] as const)));
    const about = (id: number): [fill: string, title: string] => {
      const point = byId.get(id);
      if (!point) return [NO_FIGURE.colour, `Zone ${id}: no figure`];
      return [RAMP[of(point.value)], `${point.keys[0].label}: ${scale.figure(point.value)}`];
    };
    return { name, map: map.draw(subject, { fill: (id) => about(id)[0], title: (id) => about(id)[1] }) };
  });
  const notes = others.length > 0 ? [`Not on the map: ${plural(tripsOf(others), 'trip')} of unknown place.`] : [];
  return { panels, key: [...key, NO_FIGURE], notes };
}

/** The periods from the first to the last. If most are empty, each gap of months shrinks to a few places of NaN. */
function placesOf(key: string, periods: readonly number[]): number[] {
  const filled = [...new Set(periods)].sort((a, b) => a - b);
  const count = filled[filled.length - 1] - filled[0] + 1;
  if (count > MAX_PERIODS) throw noPicture(`it spans ${formatCount(count)} periods`, [key]);
  const longGap = 2 * filled.length < count ? (PERIODS_IN_A_MONTH[key] ?? Infinity) : Infinity;
  const places: number[] = [];
  for (const [index, period] of filled.entries()) {
    const gap = index === 0 ? 0 : period - filled[index - 1] - 1;
    if (gap >= longGap) places.push(...new Array<number>(Math.min(gap, Math.ceil(filled.length / 30))).fill(NaN));
    else for (let before = gap; before > 0; before--) places.push(period - before);
    places.push(period);
  }
  return places;
}

function periodAxis(key: string, places: readonly number[]): Axis {
  const [first, count] = [places[0], places.length];
  const names = places.map((place) => (Number.isNaN(place) ? '' : periodName(key, place)));
  function ticks(room: number): Map<number, string> {
    const fitting = Math.floor(room / (key === 'hour' || key === 'day' ? 1.5 : 1));
    if (names.includes('')) return scatteredAxis(names).ticks(fitting);
    const round = { hour: 24, month: 12 }[key] ?? 1;
    const least = Math.ceil(count / fitting);
    const step = [1, 2, 3, 6].find((size) => size >= least) ?? round * Math.ceil(least / round);
    const labels = new Map<number, string>();
    for (let index = round > 1 ? (step - (first % step)) % step : 0; index < count; index += step)
      labels.set(index, tickLabel(names[index]));
    return labels;
  }
  return { names, ticks };
}

function lines({ points: all, keys, scale }: Figures): Picture {
  const points = all.filter(({ keys: [{ at }] }) => at !== undefined);
  const periodOf = ({ keys: [{ at = 0 }] }: Point): number => at;
  const key = looksOf(keys.length > 1 ? labelsOf(points, 1) : byFleet(points).map(([name]) => name));
  const notes = new Set<string>();
  const panels = (keys.length > 1 ? byFleet(points) : [['', points] as const]).map(([name, own]) => {
    const places = placesOf(keys[0], own.map(periodOf));
    if (places.includes(NaN)) notes.add('Gaps in time are shortened.');
    const axis = periodAxis(keys[0], places);
    const byName = groupBy(own, (point) => point.keys.at(1)?.label ?? point.fleet);
    const series = key.map((look) => {
      const values = new Map(byName.get(look.name)?.map((point) => [periodOf(point), point.value]));
      return { ...look, values: places.map((place) => values.get(place)) };
    });
    return { name, plot: (width: number) => lineOptions({ axis, series }, { ...scale, isLine: true }, width) };
  });
  if (panels.length > 1) notes.add('Each panel has its own axes.');
  const unplaced = tripsOf(all) - tripsOf(points);
  if (unplaced > 0) notes.add(`Left out: ${plural(unplaced, 'trip')} of unknown time.`);
  return { panels, key, notes: [...notes] };
}

function heatMaps({ points, keys, scale }: Figures): Picture {
  const labels = [labelsOf(points, 0), labelsOf(points, 1)];
  const [across, down] = labels[0].length >= labels[1].length ? [0, 1] : [1, 0];
  const { of, key } = shades(points, scale);
  const longest = (part: number): number => Math.min(110, DIGIT_PX * Math.max(...labels[part].map((l) => l.length)));
  const place = {
    x: (point: Point) => point.keys[across].label,
    y: (point: Point) => point.keys[down].label,
    title: (point: Point) => `${point.keys.map(({ label }) => label).join(', ')}: ${scale.figure(point.value)}`,
  };
  const names = { tickSize: 0, lineWidth: 110 / FONT_PX, textOverflow: 'ellipsis', labelArrow: 'none' } as const;
  const [x, y] = [across, down].map((part) => capitalised(fieldWithUnit(keys[part])));
  function plot(own: Point[], width: number): PlotOptions {
    const rows = labels[down].filter((label) => own.some((point) => place.y(point) === label));
    const marginLeft = longest(down) + 14;
    const cellPx = (width - marginLeft) / labels[across].length;
    const isSlanted = longest(across) > cellPx;
    const marginBottom = 42 + (isSlanted ? 0.7 * longest(across) : 0);
    const ticks = labels[across].filter((_, index) => !isPeriod(keys[across]) || index % Math.ceil(18 / cellPx) === 0);
    return {
      height: 26 + 28 * rows.length + marginBottom,
      marginTop: 26,
      marginRight: 0,
      marginLeft,
      marginBottom,
      x: { type: 'band', domain: labels[across], padding: 0.05 },
      y: { type: 'band', domain: rows, padding: 0.05 },
      marks: [
        axisX(ticks, { ...names, tickRotate: isSlanted ? -45 : 0, label: x, labelAnchor: 'center' }),
        axisY({ ...names, label: y, labelAnchor: 'top' }),
        cell(own, { ...place, fill: ({ value }: Point) => RAMP[of(value)], rx: 2 }),
        text(cellPx > 44 ? own : [], {
          ...place,
          text: ({ value }: Point) => (Math.abs(value) < 100 ? scale.figure(value) : scale.tick(value)),
          fill: ({ value }: Point) => (of(value) >= FIRST_DARK ? 'white' : COLOURS.ink),
        }),
      ],
    };
  }
  return {
    panels: byFleet(points).map(([name, own]) => ({ name, plot: (width) => plot(own, width) })),
    key,
    notes: [],
  };
}

function bars({ points, keys, scale, isCut }: Figures): Picture {
  const shown = (isCut ? points : points.toSorted((a, b) => b.trips - a.trips)).slice(0, MAX_BARS);
  if (!isCut) shown.sort((a, b) => (keys.length > 0 && inOrder(a, b, 0)) || b.value - a.value);
  const key = looksOf(byFleet(shown).map(([name]) => name));
  const rows = shown.map(({ fleet, keys: values, value }) => {
    const label = values
      .map((own) => own.label)
      .join(keys.every(isZone) && keys[0] < keys[1] ? ' ← ' : keys.every(isZone) ? ' → ' : ', ');
    const colour = key.find(({ name }) => name === fleet)?.colour;
    return {
      label: label || fleet,
      more: label && key.length > 1 ? `· ${fleet}` : '',
      value,
      figure: scale.figure(value),
      colour,
    };
  });
  const cut = `The ${isCut ? 'first' : 'busiest'} ${MAX_BARS} of ${formatCount(points.length)} groups.`;
  const panels = [{ name: '', plot: (width: number) => barOptions(scale.unit, rows, scale.tick, width) }];
  return { panels, key, notes: points.length > MAX_BARS ? [cut] : [] };
}

export const wantsMap = ({ keys, isCut }: Figures): boolean => keys.length === 1 && isZone(keys[0]) && !isCut;

export function pictureOf(figures: Figures, map: ZoneMap | undefined): Picture {
  const { keys, points, isCut } = figures;
  const sizes = keys.map((_, part) => new Set(points.map((point) => point.keys[part].label)).size);
  if (isCut || keys.length === 0) return bars(figures);
  if (wantsMap(figures)) return (map && maps(figures, map)) ?? bars(figures);
  // Bars would leave some fleets' days out.
  if (keys.join() === 'weekday' && points.length > MAX_BARS) return lines(figures);
  if (keys.length === 1) return isPeriod(keys[0]) && sizes[0] > 1 ? lines(figures) : bars(figures);
  if (TIMES.includes(keys[0]) && sizes[1] <= PALETTE.length) return lines(figures);
  if (Math.max(...sizes) <= MAX_CELLS_A_SIDE) return heatMaps(figures);
  if (!TIMES.includes(keys[0])) return bars(figures);
  throw noPicture(`${keys[1]} has ${formatCount(sizes[1])} values, too many for a line each`, [keys[1]]);
}
