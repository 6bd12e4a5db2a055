// The results that every service has. Their tallies are alike for all schemas, so that `--combine` can merge them.
import { scratchColumn, wholeUnits, withMissingKey } from '../../results/columns.js';
import { Mean, ratio } from '../../results/measures.js';
import { zoneFields, type Result, type ResultDocument } from '../../results/result.js';
import { MISSING_KEY, Tally } from '../../results/tally.js';
import type { Selection, TripValues } from '../../tlc/batch.js';
import { daysIn } from '../../tlc/months.js';
import { DAY_MS } from '../../tlc/time.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import type { RideValues } from './rides.js';

const SUMS = [
  'total_amount',
  'fare_amount',
  'tip_amount',
  'tolls_amount',
  'congestion_surcharge',
  'cbd_congestion_fee',
  'airport_fee',
  'driver_pay',
] as const;
type Sum = (typeof SUMS)[number];

/** Where a schema keeps what is added up. */
interface Ledger<Values> {
  columns(trips: Values): Partial<Record<Sum, Float64Array>>;
  miles(trips: Values): Float64Array;
  /** With these, each document is for one company, and has `driver_pay`. */
  companies?: { names: readonly string[]; of(trips: Values): Float64Array };
}

type Axis<Values> = Pick<Result, 'name' | 'question' | 'keys' | 'keptApart' | 'indexes'> & {
  keyOf: (rows: Selection, trips: Values) => Float64Array;
  fieldsOf: (key: number, zones: ZoneLookup | undefined) => ResultDocument;
};

type Books = { kept: Tally<Record<Sum, Mean>>; plausible: Tally<{ miles: Mean; minutes: Mean }> };

const NO_COMPANY = '';

const createBooks = (): Books => ({
  kept: new Tally(['number', 'label'], Object.fromEntries(SUMS.map((name) => [name, new Mean()])) as Record<Sum, Mean>),
  plausible: new Tally(['number', 'label'], { miles: new Mean(), minutes: new Mean() }),
});

function totalsAlong<Values extends RideValues>(
  ledger: Ledger<Values>,
  { keyOf, fieldsOf, ...axis }: Axis<Values>,
): Result<Values, Books> {
  const { companies } = ledger;
  return {
    ...axis,
    version: 1,
    over: 'both',
    coversAllServices: true,
    keys: companies ? [...axis.keys, 'company'] : axis.keys,
    create: createBooks,

    accumulate({ kept, plausible }, trips, rows) {
      // A tally that is being filled has no labels but these, so each one's number is its place in the list.
      for (const name of companies?.names ?? [NO_COMPANY]) for (const tally of [kept, plausible]) tally.label(name);
      const keys = [keyOf(rows.kept, trips), companies?.of(trips) ?? scratchColumn(rows.kept).fill(0)];
      kept.add(rows.kept, keys, ledger.columns(trips));
      plausible.add(rows.plausible, keys, { miles: ledger.miles(trips), minutes: trips.trip_duration_minutes });
    },

    documents: ({ kept, plausible }, { zones }) =>
      kept.byKey().map((cell) => {
        const company = kept.labels[kept.key(cell, 1)];
        const plausibleCell = plausible.cellOf(kept.key(cell), plausible.label(company));
        const sums = SUMS.filter((name) => name !== 'driver_pay' || company !== NO_COMPANY);
        return {
          ...fieldsOf(kept.key(cell), zones),
          ...(company !== NO_COMPANY && { company }),
          trips: kept.trips.of(cell),
          ...Object.fromEntries(sums.map((name) => [name, kept.measures[name].total(cell)])),
          plausible_trips: plausible.trips.of(plausibleCell),
          miles: plausible.measures.miles.total(plausibleCell),
          minutes: plausible.measures.minutes.total(plausibleCell),
        };
      }),
  };
}

export const totals = <Values extends RideValues>(ledger: Ledger<Values>): Result<Values>[] => [
  totalsAlong(ledger, {
    name: 'monthly_totals',
    question: 'How many trips did each month have, and what did they bring in?',
    keys: [],
    keptApart: 'months',
    keyOf: (rows) => scratchColumn(rows).fill(0),
    fieldsOf: () => ({}),
  }),
  totalsAlong(ledger, {
    name: 'daily_totals',
    question: 'How many trips did each day have, and what did they bring in?',
    keys: ['day'],
    keptApart: 'days',
    indexes: [{ day: 1 }],
    keyOf: (rows, trips) => wholeUnits(rows, trips.pickup_datetime, DAY_MS),
    fieldsOf: (day) => ({ day: new Date(day * DAY_MS) }),
  }),
  totalsAlong(ledger, {
    name: 'zone_totals',
    question: 'How many trips began in each zone, and what did they bring in?',
    keys: ['PULocationID'],
    keptApart: 'services',
    indexes: [{ PULocationID: 1 }],
    keyOf: (rows, trips) => withMissingKey(rows, trips.PULocationID),
    fieldsOf: (id, zones) => ({ ...zoneFields('PU', id, zones), ...(id === MISSING_KEY && { PULocationID: null }) }),
  }),
];

type Takings = { farebox: Float64Array; card: Float64Array };

/** The TLC counts a row without a payment type as paid by card. But where no row has one, there is no share to tell. */
function percentByCard({ farebox, card }: Record<keyof Takings, Mean>): number | null {
  const rows = farebox.count(0);
  return card.count(0) === 0 ? null : ratio(card.sum(0) + 100 * (rows - card.count(0)), rows);
}

/** `takings` gives every row a farebox, and 100 or 0 if it is known whether it was paid by card. Only taxis report those. */
export function tlcIndicators<Values extends TripValues>(
  takings?: (rows: Selection, trips: Values) => Takings,
): Result<Values> {
  const result: Result<Values, { month: Tally<Record<keyof Takings, Mean>> }> = {
    name: 'tlc_indicators',
    version: 1,
    question: "What are the figures of the TLC's own monthly report?",
    over: 'rows',
    coversAllServices: true,
    keys: [],
    keptApart: 'months',
    busiestBy: 'trips_per_day',

    create: () => ({ month: new Tally([], { farebox: new Mean(), card: new Mean() }) }),

    accumulate: ({ month }, trips, { pickedUp }) => month.add(pickedUp, [], takings?.(pickedUp, trips)),

    documents({ month: { trips, measures } }, { month }) {
      const days = month === undefined ? null : daysIn(month);
      const money = {
        farebox_per_day: ratio(measures.farebox.sum(0) || null, days),
        percent_card: percentByCard(measures),
      };
      return [{ trips_per_day: ratio(trips.of(0), days), ...(takings && money) }];
    },
  };
  return result;
}
