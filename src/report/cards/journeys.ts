// From here to there: the routes, packed, and the controls that the page's script brings to life.
import { groupBy } from '../../support/collections.js';
import { COLOURS, key, RAMP, swatch } from '../charts/draw.js';
import type { ZoneMap } from '../charts/map.js';
import { FLEETS } from '../fleets.js';
import { card, html, note, pair, table, type Content, type Html } from '../html.js';
import type { Journeys } from '../journeys-script.js';
import type { ReportData } from '../read/data.js';
import type { Route } from '../read/journeys.js';
import { listed, monthsName, percentTick } from '../units.js';
import { zoneName } from './places.js';

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_';
/** The percentages of a zone's trips at which the next shade begins. */
const LIMITS = [0.1, 0.3, 1, 2, 5, 10];
const START = { name: 'From', colour: COLOURS.rejected };
const END = { name: 'To', colour: COLOURS.accent };

/** Five bits a character, the lowest first. A sixth says that more follow. */
const packed = (count: number): string =>
  count < 32 ? DIGITS[count] : DIGITS[32 + (count % 32)] + packed(Math.floor(count / 32));

/** Zero is no figure, an odd number is one of zero or more, and an even number is a negative one. */
function folding(figure: number | null, parts: number): number {
  const units = Math.round(parts * (figure ?? NaN));
  if (!Number.isFinite(units)) return 0;
  return units < 0 ? -2 * units : 2 * units + 1;
}

/** About ten characters a route, as four fleets can have 250,000 between them. */
function packRoutes(routes: readonly Route[], places: ReadonlyMap<number, number>): string {
  let [text, last] = ['', 0];
  for (const { DOLocationID, trips, cost, minutes, miles } of routes.toSorted(
    (a, b) => a.DOLocationID - b.DOLocationID,
  )) {
    const place = places.get(DOLocationID) as number;
    text += [place - last, trips, folding(cost, 100), folding(minutes, 10), folding(miles, 10)].map(packed).join('');
    last = place;
  }
  return text;
}

export function journeysCard({ journeys, zones }: ReportData, map: ZoneMap | undefined): Content {
  if (journeys.length === 0) return false;
  const fleets = journeys.toSorted((a, b) => FLEETS.indexOf(a.fleet) - FLEETS.indexOf(b.fleet));
  const used = new Set(map?.ids);
  for (const { routes } of fleets) for (const route of routes) used.add(route.PULocationID).add(route.DOLocationID);
  const ids = [...used].sort((a, b) => a - b);
  const places = new Map(ids.map((id, place) => [id, place]));
  const data: Journeys = {
    ids,
    mapped: map?.ids ?? [],
    digits: DIGITS,
    limits: LIMITS,
    colours: { ramp: RAMP, none: COLOURS.empty, from: START.colour, to: END.colour },
    fleets: fleets.map(({ fleet, routes }) => {
      const byStart = groupBy(routes, ({ PULocationID }) => PULocationID);
      return { name: fleet.name, routes: ids.map((id) => packRoutes(byStart.get(id) ?? [], places)) };
    }),
  };

  // The TLC gives a few zones the same name.
  const options = [...groupBy(ids, (id) => zoneName(zones, id))]
    .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }))
    .map(([name, own]) => own.map((id) => html`<option value="${id}">${name}${own.length > 1 && ` (${id})`}</option>`));
  const choice = (label: string): Html =>
    html`<label>${label} <select><option value="">Choose a zone</option>${options}</select></label>`;
  const steps = RAMP.map(
    (colour, index) =>
      html`<span style="border-color:${colour}">${index > 0 && html`<b>${percentTick(LIMITS[index - 1])}</b>`}</span>`,
  );
  const drawn = map && [
    map.draw('Map of where riders go', { fill: () => COLOURS.empty, title: (id) => zoneName(zones, id) }),
    html`<div class="legend">Share of the zone's trips (grey: none)<div>${steps}</div></div>`,
    key([START, END]),
  ];
  const periods = [...groupBy(fleets, ({ loads }) => monthsName(loads))].map(
    ([months, own]) => `${listed(own.map(({ fleet }) => fleet.name))}: ${months}. `,
  );
  const blank = fleets.map(({ fleet }) => [swatch(fleet), '', '', '', '']);
  const answer = html`<div aria-live="polite">
      <h4 class="journey"></h4>
      <div class="compared" hidden>
        ${table(['Fleet', 'Trips', 'Average cost', 'Minutes', 'Miles'], blank)}
        <p class="problem" hidden></p>
        ${note('Cost is all that the rider paid, but for cash tips. Minutes and miles are averages of plausible trips.')}
      </div>
    </div>
    <h4 class="onward"></h4>
    <div class="destinations"></div>`;
  return card(
    'journeys',
    'From here to there',
    ['Pick a zone to see where its riders go, and a second to compare the ways of getting there. ', periods],
    html`<noscript>${note('This needs scripts, which are turned off. The rest of the page does not.')}</noscript>
      <div class="journeys" data-journeys="${JSON.stringify(data)}" hidden>
        <div class="choices">
          ${choice(START.name)} ${choice(END.name)}
          <button type="button" name="swap">Swap</button> <button type="button" name="clear">Clear</button>
        </div>
        ${pair(drawn, answer)}
      </div>`,
  );
}
