import { sumOf } from '../../support/collections.js';
import { formatCount } from '../../support/format.js';
import { columns, rankedBars } from '../charts/bars.js';
import { COLOURS } from '../charts/draw.js';
import type { DurationBin, ReportData } from '../data.js';
import { card, html, note, table, type Html } from '../html.js';
import { countTick, decimal, dollars, dollarTick, percent, rough, share } from '../units.js';

/** A file with a garbled column has hundreds of codes. */
const MAX_PAYMENT_BARS = 7;

const tripsOf = (rows: readonly { trips: number }[]): number => sumOf(rows, ({ trips }) => trips);
const binName = ({ bin }: DurationBin): string => bin.replace('-', '–');

export function durationsCard({ durations }: ReportData): Html {
  const best = durations.find(({ most_profitable }) => most_profitable);
  const bars = durations.map((bin) => ({
    label: binName(bin),
    value: bin.dollars_per_hour ?? 0,
    figure: dollarTick(Math.round(bin.dollars_per_hour ?? 0)),
    colour: bin === best ? COLOURS.accent : undefined,
  }));
  const rows = durations.map((bin) => ({
    cells: [binName(bin), formatCount(bin.trips), decimal(bin.avg_speed_kmh), percent(bin.percent_tipped)],
    chosen: bin === best,
  }));
  return card(
    'durations',
    'Which trips pay best',
    best &&
      html`The most profitable take <strong>${binName(best)} minutes</strong>, at ${dollars(best.dollars_per_hour)} an
        hour.`,
    columns('Earnings by duration', bars, {
      x: 'Duration (minutes)',
      y: 'Total paid per hour of trip ($)',
      tickFormat: dollarTick,
    }),
    best && [
      table(['Minutes', 'Trips', 'Speed (km/h)', 'Tipped'], rows),
      note('Plausible trips. The time between two trips is not counted.'),
    ],
  );
}

export function paymentsCard({ payments, passengers, loads }: ReportData): Html {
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
    'payments',
    'Payments and passengers',
    paid.length > 0 && `The commonest payment is ${paid[0].label}, on ${paid[0].figure} of trips.`,
    rankedBars('Trips by payment type', 'Trips', paid, countTick),
    columns('Trips by number of passengers', parties, { x: 'Passengers', y: 'Trips', tickFormat: countTick }),
    uncounted > 0 && note(`${share(uncounted, allTrips)} of trips have no passenger count from 1 to 8.`),
  );
}
