import { html, type Html } from '../html.js';
import { compact } from '../units.js';
import { COLOURS } from './draw.js';

/** ColorBrewer's YlGnBu, by Cynthia Brewer. It darkens evenly, so it also reads in grey and to colour-blind eyes. */
const RAMP = ['#ffffcc', '#c7e9b4', '#7fcdbb', '#41b6c4', '#1d91c0', '#225ea8', '#0c2c84'];
const FIRST_DARK = 4;
/** Smaller values than this part of the largest share the palest shade. */
const GEOMETRIC_RANGE = 1e4;

export interface Shades {
  fill(value: number): string;
  isDark(value: number): boolean;
  legend(unit: string): Html;
}

/** Geometric steps suit counts by place, where the busiest has thousands of times the trips of the quietest. */
export function shadesFor(values: readonly number[], steps: 'even' | 'geometric'): Shades {
  const positive = values.filter((value) => value > 0);
  const most = Math.max(0, ...positive);
  const least = Math.max(Math.min(most, ...positive), most / GEOMETRIC_RANGE);
  const limitAt = (part: number): number =>
    steps === 'even' ? most * part : Math.ceil(least * (most / least) ** part);
  const rounded = RAMP.slice(1).map((_, index) => Number(limitAt((index + 1) / RAMP.length).toPrecision(2)));
  const limits = [...new Set(rounded)].filter((limit) => limit > 0);
  const shadeOf = (value: number): number => limits.filter((limit) => value >= limit).length;
  const step = (limit: number | undefined, index: number): Html =>
    html`<span style="border-color:${RAMP[index]}">${limit !== undefined && html`<b>${compact(limit)}</b>`}</span>`;
  return {
    fill: (value) => (value > 0 ? RAMP[shadeOf(value)] : COLOURS.empty),
    isDark: (value) => shadeOf(value) >= FIRST_DARK,
    legend: (unit) =>
      html`<div class="legend">
        ${unit}
        <div>${[undefined, ...limits].map(step)}</div>
      </div>`,
  };
}
