import { USUAL_SERVICES } from '../../services/index.js';
import { groupBy } from '../../support/collections.js';
import { boroughOf, type ZoneLookup } from '../../tlc/zones.js';
import { MAX_CODES, type Batch, type Encoder } from './encoder.js';
import { COLUMN, FEATURES, ROW_WIDTH } from './features.js';
import type { Origin, Place, RouteHistory } from './stored-models.js';

const AVERAGED = ['trip_distance', 'trip_duration_minutes'] as const;
const VOTED = ['RatecodeID', 'payment_type', 'passenger_count'] as const;
const AVERAGED_COLUMNS = AVERAGED.map((name) => COLUMN[name]);
const VOTED_COLUMNS = VOTED.map((name) => COLUMN[name]);
/** Codes are given in the order in which values first occur, so the later ones are oddities. */
const CODES_VOTED_ON = 16;

// A route's sums: its trips, a count and a sum for each mean, and the votes for each code.
const meanAt = (index: number): number => 1 + 2 * index;
const votesAt = (index: number): number => meanAt(AVERAGED.length) + index * CODES_VOTED_ON;
const SUMS = votesAt(VOTED.length);

interface Route {
  from: Place;
  to: Place;
  service: number;
  sums: number[];
}

function routeIn<Key>(routes: Map<Key, Route>, key: Key, from: Place, to: Place, service: number): Route {
  let route = routes.get(key);
  if (!route) routes.set(key, (route = { from, to, service, sums: Array<number>(SUMS).fill(0) }));
  return route;
}

/** Sums the trips up by service and route. Its size is limited by the number of zones. */
export class RouteTally {
  private readonly routes = new Map<number, Route>();

  add({ count, rows, codes }: Batch): void {
    for (let row = 0; row < count; row++) {
      const [at, codesAt] = [row * ROW_WIDTH, row * FEATURES];
      const [from, to] = [codes[codesAt + COLUMN.PULocationID], codes[codesAt + COLUMN.DOLocationID]];
      const service = rows[at + COLUMN.service];
      const key = (service * MAX_CODES + from) * MAX_CODES + to;
      const pickup = from === 0 ? NaN : rows[at + COLUMN.PULocationID];
      const dropoff = to === 0 ? NaN : rows[at + COLUMN.DOLocationID];
      const { sums } = routeIn(this.routes, key, pickup, dropoff, service);
      sums[0]++;
      for (let index = 0; index < AVERAGED.length; index++) {
        const amount = rows[at + AVERAGED_COLUMNS[index]];
        if (Number.isNaN(amount)) continue;
        sums[meanAt(index)]++;
        sums[meanAt(index) + 1] += amount;
      }
      for (let index = 0; index < VOTED.length; index++) {
        const code = codes[codesAt + VOTED_COLUMNS[index]];
        if (code > 0 && code < CODES_VOTED_ON && !Number.isNaN(rows[at + VOTED_COLUMNS[index]]))
          sums[votesAt(index) + code]++;
      }
    }
  }

  /** Every route, and the wider ones that stand in for a route without trips. */
  origins(encoder: Encoder, zones: ZoneLookup | undefined): Origin[] {
    const pooled = new Map<string, Route>();
    const pool = ({ service, sums }: Route, from: Place, to: Place): void => {
      const total = routeIn(pooled, JSON.stringify([service, from, to]), from, to, service).sums;
      sums.forEach((sum, index) => (total[index] += sum));
    };
    const known = [...this.routes.values()].filter(({ from, to }) => !Number.isNaN(from) && !Number.isNaN(to));
    for (const route of this.routes.values()) pool(route, null, null);
    for (const route of known) {
      if (!zones) break;
      pool(route, route.from, boroughOf(zones, route.to as number));
      pool(route, boroughOf(zones, route.from as number), boroughOf(zones, route.to as number));
    }
    const byOrigin = groupBy([...known, ...pooled.values()], ({ from }) => from);
    return [...byOrigin].map(([from, own]) => ({ from, routes: own.map((route) => historyOf(route, encoder)) }));
  }
}

function historyOf({ to, service, sums }: Route, { encoding }: Encoder): RouteHistory {
  const history: RouteHistory = { to, service: USUAL_SERVICES[service], trips: sums[0] };
  AVERAGED.forEach((name, index) => {
    if (sums[meanAt(index)] > 0) history[name] = sums[meanAt(index) + 1] / sums[meanAt(index)];
  });
  VOTED.forEach((name, index) => {
    const votes = sums.slice(votesAt(index), votesAt(index + 1));
    const code = votes.indexOf(Math.max(...votes));
    if (code > 0) history[name] = encoding[COLUMN[name]][code - 1];
  });
  return history;
}
