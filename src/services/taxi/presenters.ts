// The documents that have a special shape. Each `recheck` works out the same figures in another way, for `verify`.
import type { Declaration, ResultDocument } from '../../results/result.js';
import { groupBy } from '../../support/collections.js';

type Presenter = Required<Pick<Declaration, 'present' | 'recheck'>>;

const timeOf = (row: ResultDocument, field: string): number => (row[field] as Date).getTime();

/** Returns the function that takes the next hour's rows. */
function hourByHour(rows: Iterable<ResultDocument>): (hour: number) => ResultDocument[] {
  const iterator = rows[Symbol.iterator]();
  let next = iterator.next();
  return (hour) => {
    const taken: ResultDocument[] = [];
    for (; !next.done && timeOf(next.value, 'hour') <= hour; next = iterator.next()) taken.push(next.value);
    return taken;
  };
}

/** Rows come in the order of their keys, so a tie goes to the lower. */
function largest(rows: Iterable<ResultDocument>, field = 'trips'): ResultDocument | undefined {
  let best: ResultDocument | undefined;
  for (const row of rows) if (!best || Number(row[field]) > Number(best[field])) best = row;
  return best;
}

const sortedBy = (field: string, rows: readonly ResultDocument[]): ResultDocument[] =>
  rows.toSorted((a, b) => Number(b[field]) - Number(a[field]));

const atTimeOf = (document: ResultDocument, field: string, rows: readonly ResultDocument[]): ResultDocument[] =>
  rows.filter((row) => timeOf(row, field) === timeOf(document, field));

/** Written out, and not spread: a year has over a million of these. */
function zoneShare({ PULocationID, PUZone, PUBorough, trips }: ResultDocument, ofHour: number): ResultDocument {
  const percent = (100 * (trips as number)) / ofHour;
  if (PUZone !== undefined) return { PULocationID, PUZone, PUBorough, trips, percent };
  return PUBorough === undefined ? { PULocationID, trips, percent } : { PULocationID, PUBorough, trips, percent };
}

export const hourlyDocuments: Presenter = {
  *present({ rows, rowsOf }) {
    const [paymentsAt, pickupsAt] = [hourByHour(rowsOf('payments')), hourByHour(rowsOf('pickups'))];
    for (const row of rows) {
      const hour = timeOf(row, 'hour');
      yield {
        ...row,
        top_payment_type: largest(paymentsAt(hour))?.payment_type ?? null,
        pickup_zones: pickupsAt(hour).map((zone) => zoneShare(zone, row.trips as number)),
      };
    }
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
    [...groupBy(rows, (row) => timeOf(row, 'day')).values()].flatMap((ofDay) =>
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
  present({ rows }) {
    const bins = [...rows];
    return bins.map((bin) => ({ ...bin, most_profitable: bin === largest(bins, 'dollars_per_hour') }));
  },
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
