import { plot, type PlotOptions } from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import type { Look } from '../fleets.js';
import { Html, html } from '../html.js';
import { compact } from '../units.js';

export const COLOURS = {
  ink: '#1c2430',
  muted: '#5b6675',
  bar: '#3a6ea5',
  accent: '#f2b418',
  rejected: '#c8553d',
  empty: '#e9ecf0',
};

export const FONT_PX = 12;
/** The room that a character takes, on the generous side. */
export const DIGIT_PX = 7;
export const WIDTHS = { narrow: 310, wide: 510, full: 1000 };

const { document } = parseHTML('<!doctype html><html></html>');

/** Plot builds the SVG as DOM nodes, so labels are escaped when it is turned into text. */
export function drawSvg(description: string, options: PlotOptions): Html {
  const svg = plot({ document, ariaLabel: description, className: 'plot', color: { type: 'identity' }, ...options });
  svg.setAttribute('role', 'img');
  // The page has one style sheet for all charts.
  for (const style of svg.querySelectorAll('style')) style.remove();
  // Plot gives coordinates to sixteen digits, which would double the size of the page.
  for (const element of svg.querySelectorAll('rect, circle, line, text, path')) {
    for (const { name, value } of [...element.attributes]) {
      if (/\d\.\d{3}/.test(value)) element.setAttribute(name, value.replace(/(\.\d\d)\d+(?![\de])/g, '$1'));
    }
  }
  return new Html(svg.outerHTML);
}

/** Draws a chart for a phone and for a desk, and the style sheet shows one. Shrinking one picture would shrink its text. */
export function chart(description: string, optionsFor: (width: number) => PlotOptions, spansPage = false): Html {
  const versions = Object.entries(WIDTHS)
    .filter(([name]) => spansPage || name !== 'full')
    .map(([name, width]) => html`<div class="${name}">${drawSvg(description, { width, ...optionsFor(width) })}</div>`);
  return html`<div class="chart${spansPage && ' spanning'}">${versions}</div>`;
}

export const swatch = ({ colour, name }: Look): Html =>
  html`<span class="swatch"><i style="background:${colour}"></i>${name}</span>`;

export const key = (looks: readonly Look[]): Html => html`<p class="key">${looks.map(swatch)}</p>`;

/** For the axis that carries the amounts. */
export const amountAxis = (label: string, tickFormat: (value: number) => string): PlotOptions['y'] => ({
  label,
  labelArrow: 'none',
  tickFormat,
  ticks: 4,
  tickSize: 0,
  grid: true,
  zero: true,
  nice: 4,
});

/** ColorBrewer's YlGnBu, by Cynthia Brewer. It darkens evenly, so it also reads in grey and to colour-blind eyes. */
export const RAMP = ['#ffffcc', '#c7e9b4', '#7fcdbb', '#41b6c4', '#1d91c0', '#225ea8', '#0c2c84'];
export const FIRST_DARK = 4;
/** Smaller values than this part of the largest share the palest shade. */
const GEOMETRIC_RANGE = 1e4;

export interface Shades {
  fill(value: number): string;
  isDark(value: number): boolean;
  legend(unit: string): Html;
}

/** Geometric steps suit counts by place, where the busiest has thousands of times the trips of the quietest. */
export function shadesFor(places: readonly { trips: number }[], steps: 'even' | 'geometric'): Shades {
  const positive = places.map(({ trips }) => trips).filter((value) => value > 0);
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
