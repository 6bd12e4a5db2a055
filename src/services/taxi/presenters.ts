// The documents that have a special shape. Each `recheck` works out the same figures in another way, for `verify`.
import type { Declaration, ResultDocument } from '../../results/result.js';
import { groupBy } from '../../support/collections.js';

type Presenter = Required<Pick<Declaration, 'present' | 'recheck'>>;

const byTime = (rows: readonly ResultDocument[], field: string): Map<number, ResultDocument[]> =>
  groupBy(rows, (row) => (row[field] as Date).getTime());

/** Rows come in the order of their keys, so a tie goes to the lower. */
function largest(rows: readonly ResultDocument[] = [], field = 'trips'): ResultDocument | undefined {
  let best: ResultDocument | undefined;
  for (const row of rows) if (!best || Number(row[field]) > Number(best[field])) best = row;
  return best;
}

const sortedBy = (field: string, rows: readonly ResultDocument[]): ResultDocument[] =>
  rows.toSorted((a, b) => Number(b[field]) - Number(a[field]));

const atTimeOf = (document: ResultDocument, field: string, rows: readonly ResultDocument[]): ResultDocument[] =>
  rows.filter((row) => Number(row[field]) === Number(document[field]));

/** Written out, and not spread: a year has over a million of these. */
function zoneShare({ PULocationID, PUZone, PUBorough, trips }: ResultDocument, ofHour: number): ResultDocument {
  const percent = (100 * (trips as number)) / ofHour;
  if (PUZone !== undefined) return { PULocationID, PUZone, PUBorough, trips, percent };
  return PUBorough === undefined ? { PULocationID, trips, percent } : { PULocationID, PUBorough, trips, percent };
}

export const hourlyDocuments: Presenter = {
  present({ rows, rowsOf }) {
    const [payments, pickups] = [byTime(rowsOf('payments'), 'hour'), byTime(rowsOf('pickups'), 'hour')];
    return rows.map((row) => ({
      ...row,
      top_payment_type: largest(payments.get(Number(row.hour)))?.payment_type ?? null,
      pickup_zones: (pickups.get(Number(row.hour)) ?? []).map((zone) => zoneShare(zone, row.trips as number)),
    }));
  },
  recheck: (hour, { rowsOf }) => ({
    top_payment_type: sortedBy('trips', atTimeOf(hour, 'hour', rowsOf('payments'))).at(0)?.payment_type ?? null,
    pickup_zones: (hour.pickup_zones as ResultDocument[]).map((zone) => ({
      ...zone,
      percent: (Number(zone.trips) / Number(hour.trips)) * 100,
    })),
  }),
};

const STORED_RANKS = 5;

export const topDestinations: Presenter = {
  present: ({ rows, top = STORED_RANKS }) =>
    [...byTime(rows, 'day').values()].flatMap((ofDay) =>
      sortedBy('trips', ofDay)
        .slice(0, top)
        .map(({ day, ...fields }, index) => ({ day, rank: index + 1, ...fields })),
    ),
  recheck(document, { rows }) {
    const isAhead = ({ trips, DOLocationID }: ResultDocument): boolean =>
      (Number(trips) - Number(document.trips) || Number(document.DOLocationID) - Number(DOLocationID)) > 0;
    return { rank: 1 + atTimeOf(document, 'day', rows).filter(isAhead).length };
  },
};

export const mostProfitable: Presenter = {
  present: ({ rows }) => rows.map((row) => ({ ...row, most_profitable: row === largest(rows, 'dollars_per_hour') })),
  recheck: ({ bin }, { rows }) => ({ most_profitable: bin === sortedBy('dollars_per_hour', rows)[0].bin }),
};

export const busiestTimes: Presenter = {
  present: ({ rows: [{ trips, ...figures }], rowsOf }) => [
    {
      trips,
      busiest_weekday: largest(rowsOf('weekdays'))?.weekday ?? null,
      busiest_hour: largest(rowsOf('hours'))?.hour_of_day ?? null,
      ...figures,
    },
  ],
  recheck: (_, { rowsOf }) => ({
    busiest_weekday: sortedBy('trips', rowsOf('weekdays')).at(0)?.weekday ?? null,
    busiest_hour: sortedBy('trips', rowsOf('hours')).at(0)?.hour_of_day ?? null,
  }),
};
