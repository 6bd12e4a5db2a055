// Year over year, the airports, and the figures that the TLC itself publishes.
import { groupBy, sumOf } from '../../support/collections.js';
import { addMonths, daysIn, monthsBetween, type Service } from '../../tlc/months.js';
import { swatch } from '../charts/draw.js';
import { timeline, type Axis } from '../charts/timeline.js';
import { APPS_MOVE, FLEETS, isTaxi, lookOf, type Look } from '../fleets.js';
import { card, folded, html, note, pair, table, tabs, type Content, type Html } from '../html.js';
import { ofService, type ReportData } from '../read/data.js';
import type { FleetMonth, MonthFigures } from '../read/months.js';
import type { Portrait } from '../read/portrait.js';
import {
  compact,
  decimal,
  dollars,
  monthName,
  monthsName,
  perDay,
  percent,
  percentTick,
  rate,
  signedPercent,
  whole,
  ratio,
} from '../units.js';
import { byService } from './rides.js';

const hasAppsInside = ({ loads }: ReportData): boolean =>
  loads.some(({ service, month }) => service === 'fhv' && month < APPS_MOVE);

const APPS_INSIDE = `Until ${monthName(addMonths(APPS_MOVE, -1))} the chart's car services include Uber and Lyft. `;

/** For the newest years, latest first. */
const YEAR_COLOURS = ['#1c2430', '#3a6ea5', '#7fb2d9', '#c3ccd6'];
const MONTHS_OF_YEAR = monthsBetween('2001-01', '2001-12').map((month) => monthName(month).slice(0, 3));
const YEAR_AXIS: Axis = {
  names: MONTHS_OF_YEAR,
  ticks: (room) => new Map([...MONTHS_OF_YEAR.entries()].filter(([index]) => room >= 9 || index % 2 === 0)),
};

function yearsChart({ loads }: ReportData, service: Service): Html {
  const years = [...groupBy(ofService(loads, service), ({ month }) => month.slice(0, 4))].slice(-YEAR_COLOURS.length);
  const series = years.map(([name, own], index) => {
    const values = new Map(own.map((load) => [Number(load.month.slice(5)) - 1, perDay(load.rows_loaded, load)]));
    const colour = YEAR_COLOURS[years.length - 1 - index];
    return { name, colour, values: MONTHS_OF_YEAR.map((_, month) => values.get(month)) };
  });
  const scale = { unit: `${lookOf(service).name}: trips a day`, tick: compact, figure: rate };
  return timeline(`Trips a day, year by year: ${service}`, { axis: YEAR_AXIS, series }, scale);
}

/** A fleet's newest month that has a twin a year earlier. One that has stopped running has no row. */
function yearOnYear({ fleets, loads }: ReportData, look: Look): Content[][] {
  const own = new Map(fleets.filter(({ fleet }) => fleet === look).map((row) => [row.month, row]));
  const rows = [...own.values()];
  const now = rows.findLast(({ month }) => own.has(addMonths(month, -12)));
  const newest = rows[rows.length - 1];
  if (!now || newest.month !== ofService(loads, newest.service).at(-1)?.month) return [];
  const before = own.get(addMonths(now.month, -12)) as FleetMonth;
  const change = (field: 'trips' | 'paid'): string =>
    signedPercent(100 * (perDay(now[field], now) / perDay(before[field], before) - 1));
  const paid = now.paidTrips > 0 ? change('paid') : '–';
  return [[swatch(look), monthName(now.month), rate(perDay(now.trips, now)), change('trips'), paid]];
}

export function yearsCard(data: ReportData): Content {
  const rows = FLEETS.flatMap((look) => yearOnYear(data, look));
  if (rows.length === 0) return false;
  const charts = data.services.map((service) => ({ label: lookOf(service).name, content: yearsChart(data, service) }));
  return card(
    'years',
    'Year over year',
    'Each month against the same month a year earlier, which takes the seasons out.',
    pair(tabs('years', charts), table(['Fleet', 'Month', 'Trips a day', 'Change in trips', 'Change in revenue'], rows)),
    hasAppsInside(data) && note(APPS_INSIDE),
  );
}

function airportTable({ service, loads, airports }: Portrait): Content {
  const days = sumOf(loads, ({ month }) => daysIn(month));
  const rows = airports.map(({ name, from, to, sums }) => {
    const averages = [dollars(ratio(sums.paid, sums.paidTrips)), decimal(ratio(sums.miles, sums.measuredTrips))];
    return [name, rate(from / days), rate(to / days), ...averages];
  });
  return [
    table(['Airport', 'Pickups a day', 'Drop-offs a day', 'Average total', 'Average miles'], rows),
    note(
      `${lookOf(service).name}, ${monthsName(loads)}. The averages are of trips from the airport. `,
      service === 'green' && 'Green taxis may not be hailed there. ',
      service === 'fhv' && 'Only trips that name their pickup zone are counted, and most recent ones do not.',
    ),
  ];
}

export function airportsCard(data: ReportData): Content {
  const served = data.portraits.filter(({ airports }) => airports.some(({ from, to }) => from + to > 0));
  if (served.length === 0) return false;
  const pickups = byService(data, (row) => (row.airportPickups === undefined ? null : perDay(row.airportPickups, row)));
  const tables = served.map((portrait) => ({ label: lookOf(portrait.service).name, content: airportTable(portrait) }));
  return card(
    'airports',
    'The airports',
    'Trips from and to the zones of JFK, LaGuardia and Newark.',
    pair(
      timeline('Airport pickups', pickups, { unit: 'Airport pickups a day', tick: compact, figure: rate }),
      tabs('airports', tables),
    ),
    hasAppsInside(data) && note(APPS_INSIDE),
  );
}

export function tipsCard(data: ReportData): Content {
  const tips = byService(data, (row) => row.tips?.avg_tip_percent);
  const cards = byService(data, ({ indicators }) => indicators?.percent_card);
  const scale = { tick: percentTick, figure: percent };
  return (
    tips.series.length > 0 &&
    card(
      'tips',
      'Tips and cards in taxis',
      'Only tips by card are recorded.',
      pair(
        timeline('Average card tip', tips, { ...scale, unit: 'Tip, as a share of the total less tolls' }),
        cards.series.length > 0 && timeline('Paid by card', cards, { ...scale, unit: 'Trips paid by card' }),
      ),
    )
  );
}

export function indicatorsCard({ months, services }: ReportData): Content {
  const known = months.filter(({ indicators }) => indicators);
  if (known.length === 0) return false;
  const hasTaxis = services.some(isTaxi);
  function tableOf(shown: readonly MonthFigures[]): Html {
    const rows = shown.map(({ service, month, indicators: own = {} }) => {
      const farebox = typeof own.farebox_per_day === 'number' ? `$${whole(own.farebox_per_day)}` : '–';
      const money = hasTaxis ? [farebox, percent(own.percent_card)] : [];
      return [lookOf(service).name, monthName(month), rate(own.trips_per_day), ...money];
    });
    return table(['Service', 'Month', 'Trips a day', ...(hasTaxis ? ['Farebox a day', 'By card'] : [])], rows);
  }
  const newest = services.flatMap((service) => ofService(known, service).slice(-1));
  return card(
    'indicators',
    "The TLC's own indicators",
    "Worked out from the trip records as in the Taxi and Limousine Commission's monthly report, so that this page can be checked against it.",
    pair(tableOf(newest), [
      note(
        'These count every record of the month, also those that fail a check, so they can be higher than the figures above.',
      ),
      hasTaxis && note(html`The <strong>farebox</strong> is all that taxi riders pay, less their tips by card.`),
    ]),
    known.length > newest.length && folded('Every month', tableOf(known.toReversed())),
  );
}
