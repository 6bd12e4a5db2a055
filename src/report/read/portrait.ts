// One service over some months: where and when its trips ran. Services are never merged, as their months may differ.
import type { Db } from 'mongodb';
import { rollUpRows } from '../../answers/merge.js';
import { known } from '../../results/filter.js';
import type { Load } from '../../store/catalog/loads.js';
import { sumOf } from '../../support/collections.js';
import { daysIn, monthStart, type Month, type Service } from '../../tlc/months.js';
import { DAY_MS, HOUR_MS, hourOfWeek } from '../../tlc/time.js';
import { UNKNOWN_ZONE } from '../../tlc/zones.js';
import { AIRPORTS, fleetOf, isTaxi, type Look } from '../fleets.js';
import { addUp, readSums, type Average, type Sums } from './months.js';

const TOP_ROUTES = 10;
const HOURS_PER_WEEK = 168;

type Counted<Keys> = Keys & { trips: number };

type Pickups = Counted<{ PULocationID: number }>;

export type DurationBin = Counted<{ bin: string; most_profitable: boolean }> &
  Record<'dollars_per_hour' | 'avg_speed_kmh' | 'percent_tipped', Average>;

export type Flow = Counted<{ PUBorough: string; DOBorough: string }>;

export type Wait = Counted<{ company: string; PUBorough: string; wheelchair: boolean }> &
  Record<'avg_minutes' | 'median_minutes' | 'p90_minutes', number>;

export interface Portrait {
  service: Service;
  loads: Load[];
  /** The zone "Unknown" is no place, and is in neither these nor the routes. It would lead both for the car services. */
  pickups: Pickups[];
  routes: Counted<{ PULocationID: number; DOLocationID: number }>[];
  /** `sums` are of the trips from there. */
  airports: { name: string; from: number; to: number; sums: Sums }[];
  /** The mean number of pickups in each hour of the week, from Monday 00:00. */
  week: number[];
  flows: Flow[];
  durations: DurationBin[];
  payments: Counted<{ name: string }>[];
  passengers: Counted<{ passenger_count: number }>[];
  waits: Wait[];
}

/** `day` counts days since 1970. One fleet's day may come in several parts. */
export type FleetDay = Counted<{ fleet: Look; day: number }>;

const timesIn = (month: Month, stepMs: number): number[] =>
  Array.from({ length: (daysIn(month) * DAY_MS) / stepMs }, (_, step) => monthStart(month) + step * stepMs);

/** For taxis, reads one tally of `hourly_trips`. The rest, each hour's zones, is a hundred times as large. */
async function readHours(db: Db, load: Load): Promise<Counted<{ time: number }>[]> {
  const hours = await rollUpRows<Counted<{ hour: Date }>>(
    db,
    [load],
    isTaxi(load.service) ? 'hourly_trips' : 'hourly_totals',
    {
      hours: { by: ['hour'], where: known('hour') },
    },
  );
  return hours.map(({ hour, trips }) => ({ time: Number(hour), trips }));
}

async function readWeek(db: Db, loads: readonly Load[]): Promise<number[]> {
  const [pickups, occurrences] = [0, 0].map(() => new Array<number>(HOURS_PER_WEEK).fill(0));
  for (const load of loads) {
    const hours = await readHours(db, load);
    if (hours.length === 0) continue;
    for (const { time, trips } of hours) pickups[hourOfWeek(time)] += trips;
    // A month has five of some weekdays and four of the others, so sums alone would favour the former.
    for (const time of timesIn(load.month, HOUR_MS)) occurrences[hourOfWeek(time)]++;
  }
  return pickups.map((trips, hour) => trips / Math.max(occurrences[hour], 1));
}

/** Every day of the month. A taxi's come from its hours, which it has even while it lacks the totals. */
export async function readDays(db: Db, load: Load): Promise<FleetDay[]> {
  const fleet = fleetOf(load);
  const counted = isTaxi(load.service)
    ? (await readHours(db, load)).map(({ time, trips }) => ({ fleet, day: Math.floor(time / DAY_MS), trips }))
    : (
        await readSums<{ day: Date; company: string }>(db, [load], 'daily_totals', ['day', 'company'], known('day'))
      ).map(({ day, company, trips }) => ({ fleet: fleetOf(load, company), day: Number(day) / DAY_MS, trips }));
  const days = timesIn(load.month, DAY_MS).map((time) => time / DAY_MS);
  const fleets = new Set(counted.map((part) => part.fleet));
  return [
    ...[...fleets].flatMap((own) => days.map((day) => ({ fleet: own, day, trips: 0 }))),
    // With outside_month off, a month holds pickups of other days too.
    ...counted.filter(({ day }) => days.includes(day)),
  ];
}

export async function readPortrait(db: Db, loads: Load[]): Promise<Portrait> {
  const read = <Row>(name: string): Promise<Row[]> => rollUpRows(db, loads, name, undefined);
  const [pickups, routes] = [await read<Pickups>('pickup_zones'), await read<Portrait['routes'][number]>('routes')];
  const zoneSums = await readSums<Pickups>(db, loads, 'zone_totals', ['PULocationID']);
  const tripsOf = (rows: readonly Counted<object>[]): number => sumOf(rows, ({ trips }) => trips);
  return {
    service: loads[0].service,
    loads,
    pickups: pickups.filter(({ PULocationID }) => PULocationID !== UNKNOWN_ZONE),
    routes: routes
      .filter((route) => ![route.PULocationID, route.DOLocationID].includes(UNKNOWN_ZONE))
      .slice(0, TOP_ROUTES),
    airports: AIRPORTS.map(({ name, zone }) => ({
      name,
      from: tripsOf(pickups.filter(({ PULocationID }) => PULocationID === zone)),
      to: tripsOf(routes.filter(({ DOLocationID }) => DOLocationID === zone)),
      sums: addUp(zoneSums.filter(({ PULocationID }) => PULocationID === zone)),
    })),
    week: await readWeek(db, loads),
    flows: await read('borough_flows'),
    durations: await read('duration_bins'),
    payments: await read('payment_types'),
    passengers: await read('passenger_counts'),
    waits: await read('wait_times'),
  };
}
