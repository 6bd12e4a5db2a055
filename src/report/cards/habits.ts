// When a service is busy, how long a taxi's trips last, and how they are paid for.
import { cell, line, ruleY } from '@observablehq/plot';
import { sumOf } from '../../support/collections.js';
import { WEEKDAYS } from '../../tlc/time.js';
import { columns, NO_DATA, rankedBars } from '../charts/bars.js';
import { amountAxis, chart, COLOURS, key, shadesFor } from '../charts/draw.js';
import type { DurationBin, Portrait } from '../read/portrait.js';
import { KM_PER_MILE } from '../../tlc/fields.js';
import { formatCount } from '../../support/format.js';
import { card, html, note, table, type Html } from '../html.js';
import { compact, countTick, decimal, dollars, dollarTick, percent, rough, share, tripsOf } from '../units.js';

interface Slot {
  weekday: string;
  hour: number;
  trips: number;
}

const UNIT = 'Pickups an hour, on average';
const HOUR_AXIS = {
  label: 'Hour of pickup, New York time',
  labelAnchor: 'center',
  labelArrow: 'none',
  tickSize: 0,
} as const;
const MARGINS = { marginLeft: 44, marginRight: 4, marginBottom: 40 };
const PARTS_OF_WEEK = [
  { name: 'Monday to Friday', weekdays: WEEKDAYS.slice(0, 5) as string[], colour: COLOURS.bar },
  { name: 'Weekend', weekdays: WEEKDAYS.slice(5) as string[], colour: COLOURS.rejected },
];

const clock = (hour: number): string => `${String(hour).padStart(2, '0')}:00`;
const hourTicks = (width: number): number[] => (width > 400 ? [0, 3, 6, 9, 12, 15, 18, 21] : [0, 6, 12, 18]);

function heatMap(slots: Slot[]): Html {
  const shades = shadesFor(slots, 'even');
  const title = ({ weekday, hour, trips }: Slot): string => `${weekday} ${clock(hour)}: ${compact(trips)} pickups`;
  const cells = chart('Pickups by weekday and hour', (width) => ({
    ...MARGINS,
    marginTop: 0,
    height: width > 400 ? 230 : 190,
    x: { ...HOUR_AXIS, ticks: hourTicks(width), tickFormat: clock, padding: 0.06, round: false },
    y: { domain: WEEKDAYS, label: null, tickSize: 0, padding: 0.06 },
    marks: [cell(slots, { x: 'hour', y: 'weekday', fill: ({ trips }: Slot) => shades.fill(trips), title, rx: 2 })],
  }));
  return html`${cells}${shades.legend(UNIT)}`;
}

function dayCurves(slots: Slot[]): Html {
  const curves = PARTS_OF_WEEK.map(({ weekdays, colour }) => {
    const tripsAt = (hour: number): number =>
      sumOf(slots, (slot) => (slot.hour === hour && weekdays.includes(slot.weekday) ? slot.trips : 0)) /
      weekdays.length;
    return { colour, points: Array.from({ length: 24 }, (_, hour) => [hour, tripsAt(hour)]) };
  });
  const lines = chart('Pickups through the day', (width) => ({
    ...MARGINS,
    marginTop: 34,
    height: 220,
    x: { ...HOUR_AXIS, domain: [-0.5, 23.5], ticks: hourTicks(width), tickFormat: clock },
    y: amountAxis(UNIT, compact),
    marks: [
      ...curves.map(({ points, colour }) =>
        line(points, { stroke: colour, strokeWidth: 2.5, strokeOpacity: 0.85, curve: 'monotone-x' }),
      ),
      ruleY([0]),
    ],
  }));
  return html`${lines}${key(PARTS_OF_WEEK)}`;
}

export function weekCard({ service, week }: Portrait): Html {
  const slots = week.map((trips, index) => ({
    weekday: WEEKDAYS[Math.floor(index / 24)],
    hour: index % 24,
    trips,
  }));
  const peak = slots.reduce((best, slot) => (slot.trips > best.trips ? slot : best));
  if (peak.trips === 0) return card(`${service}-week`, 'Weekday by hour', '', NO_DATA);
  const lead = `The week peaks on ${peak.weekday} at ${clock(peak.hour)}, with ${compact(peak.trips)} pickups an hour.`;
  return card(`${service}-week`, 'Weekday by hour', lead, heatMap(slots), dayCurves(slots));
}

/** A file with a garbled column has hundreds of codes. */
const MAX_PAYMENT_BARS = 7;

const binName = ({ bin }: DurationBin): string => bin.replace('-', '–');

export function durationsCard({ service, durations }: Portrait): Html {
  const best = durations.find(({ most_profitable }) => most_profitable);
  const bars = durations.map((bin) => ({
    label: binName(bin),
    value: bin.dollars_per_hour ?? 0,
    figure: dollarTick(Math.round(bin.dollars_per_hour ?? 0)),
    colour: bin === best ? COLOURS.accent : undefined,
  }));
  const rows = durations.map((bin) => [
    binName(bin),
    formatCount(bin.trips),
    decimal(bin.avg_speed_kmh && bin.avg_speed_kmh / KM_PER_MILE),
    percent(bin.percent_tipped),
  ]);
  return card(
    `${service}-durations`,
    'Which trips pay best',
    best &&
      html`Trips of <strong>${binName(best)} minutes</strong> bring in most, at ${dollars(best.dollars_per_hour)} an
        hour. That is all that riders pay, taxes and tolls included, and not what a driver keeps.`,
    columns('Earnings by duration', bars, {
      x: 'Duration (minutes)',
      y: 'Total paid per hour of trip ($)',
      tickFormat: dollarTick,
    }),
    best && [
      table(['Minutes', 'Trips', 'Speed (mph)', 'Tipped'], rows, durations.indexOf(best)),
      note('Plausible trips. The time between two trips is not counted.'),
    ],
  );
}

export function paymentsCard({ service, payments, passengers, loads }: Portrait): Html {
  const others = payments.slice(MAX_PAYMENT_BARS);
  const shown = [
    ...payments.slice(0, MAX_PAYMENT_BARS),
    ...(others.length > 0 ? [{ name: 'Other codes', trips: tripsOf(others) }] : []),
  ];
  const paid = shown.map(({ name, trips }) => ({ label: name, value: trips, figure: share(trips, tripsOf(payments)) }));
  const parties = passengers.map(({ passenger_count, trips }) => ({
    label: String(passenger_count),
    value: trips,
    figure: rough(trips),
  }));
  const allTrips = sumOf(loads, ({ rows_loaded }) => rows_loaded);
  const uncounted = allTrips - tripsOf(passengers);
  return card(
    `${service}-payments`,
    'Payments and passengers',
    paid.length > 0 && `The commonest payment is ${paid[0].label}, on ${paid[0].figure} of trips.`,
    rankedBars('Trips by payment type', 'Trips', paid, countTick),
    columns('Trips by number of passengers', parties, { x: 'Passengers', y: 'Trips', tickFormat: countTick }),
    uncounted > 0 && note(`${share(uncounted, allTrips)} of trips have no passenger count from 1 to 8.`),
  );
}
