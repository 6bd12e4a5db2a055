// Every route of the newest months, for the fleets that say what a trip cost.
import type { Db } from 'mongodb';
import { rollUpRows } from '../../answers/merge.js';
import type { Filter } from '../../results/filter.js';
import { resultOf } from '../../services/index.js';
import { hasResult, type Load } from '../../store/catalog/loads.js';
import { groupBy } from '../../support/collections.js';
import { UNKNOWN_ZONE } from '../../tlc/zones.js';
import { fleetOf, isTaxi, type Look } from '../fleets.js';
import type { Average } from './months.js';

const JOURNEY_MONTHS = 12;

export type Route = Record<'PULocationID' | 'DOLocationID' | 'trips', number> &
  Record<'cost' | 'minutes' | 'miles', Average>;

export interface FleetRoutes {
  fleet: Look;
  loads: Load[];
  routes: Route[];
}

/** The months that have one of the totals, but for the car services, which give no distances and few zones. */
export function measuredLoads(loads: readonly Load[], totals: string): Load[] {
  return loads.filter((load) => {
    const result = resultOf(load.service, totals);
    return load.service !== 'fhv' && result && hasResult(load, result);
  });
}

export async function readJourneys(db: Db, all: readonly Load[]): Promise<FleetRoutes[]> {
  const having = measuredLoads(all, 'route_totals');
  const newest = [...new Set(having.map(({ month }) => month))].slice(-JOURNEY_MONTHS);
  const recent = having.filter(({ month }) => newest.includes(month));
  const fleets: FleetRoutes[] = [];
  for (const [service, loads] of groupBy(recent, (load) => load.service)) {
    const placed = { $nin: [null, UNKNOWN_ZONE] };
    const where: Filter = { PULocationID: placed, DOLocationID: placed };
    if (!isTaxi(service)) where.company = { $in: ['Uber', 'Lyft'] };
    const by = ['PULocationID', 'DOLocationID', 'company'];
    const rows = await rollUpRows<Route & { company: string }>(db, loads, 'route_totals', {
      kept: { by, where, show: { trips: 'trips', cost: 'avg_total_amount' } },
      plausible: { over: 'plausible', by, where, show: { minutes: 'avg_minutes', miles: 'avg_miles' } },
    });
    for (const [fleet, routes] of groupBy(rows, ({ company }) => fleetOf(loads[0], company)))
      fleets.push({ fleet, loads, routes });
  }
  return fleets;
}
