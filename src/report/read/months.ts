// The figures that the page shows month by month. They come from a few small tallies.
import type { Db } from 'mongodb';
import { rollUpRows } from '../../answers/merge.js';
import type { Filter } from '../../results/filter.js';
import type { Load } from '../../store/catalog/loads.js';
import { groupBy, sumOf } from '../../support/collections.js';
import type { ServiceMonth } from '../../tlc/months.js';
import { AIRPORTS, fleetOf, isTaxi, type Look } from '../fleets.js';

/** An average over no trips is null. */
export type Average = number | null;

/** Not every trip has a total or a distance, so each sum has its own count. */
export type Sums = Record<'trips' | 'paid' | 'paidTrips' | 'miles' | 'measuredTrips', number>;

export type FleetMonth = ServiceMonth & Sums & { fleet: Look };

export type Company = { company: string } & Record<
  'avg_miles' | 'avg_fare' | 'driver_share_percent' | 'pay_per_hour' | 'pay_per_mile' | 'percent_tipped',
  Average
>;

export interface MonthFigures extends ServiceMonth {
  fleets: FleetMonth[];
  companies: Company[];
  airportPickups: number | undefined;
  indicators: Partial<Record<'trips_per_day' | 'farebox_per_day' | 'percent_card', Average>> | undefined;
  summary: { avg_total: Average } | undefined;
  tips: { avg_tip_percent: Average } | undefined;
}

export function addUp(rows: readonly Sums[]): Sums {
  const sum = (field: keyof Sums): number => sumOf(rows, (row) => row[field]);
  return {
    trips: sum('trips'),
    paid: sum('paid'),
    paidTrips: sum('paidTrips'),
    miles: sum('miles'),
    measuredTrips: sum('measuredTrips'),
  };
}

/** From one of the `*_totals`, whose documents would not say how many trips each sum is of. */
export async function readSums<Keys>(
  db: Db,
  loads: readonly Load[],
  totals: string,
  by: string[],
  where: Filter = {},
): Promise<(Sums & Keys)[]> {
  const rows = await rollUpRows<Sums & Keys>(db, loads, totals, {
    kept: { by, where, show: { trips: 'trips', paid: 'sum_total_amount', paidTrips: 'count_total_amount' } },
    plausible: { over: 'plausible', by, where, show: { miles: 'sum_miles', measuredTrips: 'count_miles' } },
  });
  return rows.map((row) => ({ ...row, paid: row.paid ?? 0, miles: row.miles ?? 0 }));
}

async function readFleets(db: Db, load: Load): Promise<FleetMonth[]> {
  const when = { service: load.service, month: load.month };
  const sums = await readSums<{ company: string }>(db, [load], 'monthly_totals', ['company']);
  // A taxi month's record tells its trips, even while it lacks the totals.
  if (isTaxi(load.service)) return [{ ...when, ...addUp(sums), trips: load.rows_loaded, fleet: fleetOf(when) }];
  const byFleet = groupBy(sums, ({ company }) => fleetOf(when, company));
  return [...byFleet].map(([fleet, own]) => ({ ...when, ...addUp(own), fleet }));
}

export async function readMonth(db: Db, load: Load): Promise<MonthFigures> {
  const { service, month } = load;
  const read = <Row>(name: string): Promise<Row[]> =>
    rollUpRows(db, [load], name, undefined, { zones: undefined, month });
  const [fleets, companies, pickups, [indicators], [summary], [tips]] = await Promise.all([
    readFleets(db, load),
    read<Company>('company_summary'),
    read<{ PULocationID: number; trips: number }>('pickup_zones'),
    read<MonthFigures['indicators']>('tlc_indicators'),
    read<MonthFigures['summary']>('monthly_summary'),
    read<MonthFigures['tips']>('monthly_tips'),
  ]);
  const fromAirports = pickups.filter(({ PULocationID }) => AIRPORTS.some(({ zone }) => zone === PULocationID));
  // A month with no zones at all does not say that nobody came from an airport.
  const airportPickups = pickups.length > 0 ? sumOf(fromAirports, ({ trips }) => trips) : undefined;
  return { service, month, fleets, companies, airportPickups, indicators, summary, tips };
}
