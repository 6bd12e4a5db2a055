import type { Document } from 'mongodb';
import { WEEKDAYS } from '../tlc/time.js';
import { hoursOfWeek, remainders, wholeUnits, within } from './kit/columns.js';
import { Mean, ratio } from './kit/measures.js';
import { divide, groupTrips, having, ONLY_PLAUSIBLE, onlyIf, TIP_PERCENTAGES, weekdayName } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';
import { Tally } from './kit/tally.js';
import { tipColumns, tipMeasures, tipPercentages } from './kit/tipping.js';

/** The counts that the strict profile keeps, so that the average is the same in every profile. */
const MAX_PASSENGERS = 6;

const busiest = (tally: Tally): number | null => (tally.size > 0 ? tally.key(tally.byTrips()[0]) : null);

const recountBusiest = (key: Document): Document[] => [
  having('pickup_datetime'),
  ...groupTrips({ key }),
  { $sort: { trips: -1, key: 1 } },
  { $limit: 1 },
];

export const monthlySummary = defineResult({
  name: 'monthly_summary',
  question: 'What was a month like: how busy, when, how dear and how well tipped?',
  keys: [],
  keptApart: 'months',

  create: () => ({
    month: new Tally([], { passengers: new Mean(), total: new Mean(), ...tipMeasures() }),
    weekdays: new Tally(['number']),
    hours: new Tally(['number']),
  }),

  accumulate({ month, weekdays, hours }, trips, { plausible: rows }) {
    const passengers = within(rows, trips.passenger_count, 1, MAX_PASSENGERS);
    month.add(rows, [], { passengers, total: trips.total_amount, ...tipColumns(rows, trips.tip_amount) });
    const weekHour = hoursOfWeek(rows, trips.pickup_datetime);
    weekdays.add(rows, [wholeUnits(rows, weekHour, 24)]);
    hours.add(rows, [remainders(rows, weekHour, 24)]);
  },

  documents({ month, weekdays, hours }) {
    const { passengers, total } = month.measures;
    const weekday = busiest(weekdays);
    return [
      {
        trips: month.trips.of(0),
        busiest_weekday: weekday === null ? null : WEEKDAYS[weekday],
        busiest_hour: busiest(hours),
        avg_passengers: passengers.mean(0),
        avg_total: total.mean(0),
        avg_total_per_passenger: ratio(total.mean(0), passengers.mean(0)),
        ...tipPercentages(month, 0),
      },
    ];
  },

  recount() {
    const passengers = onlyIf({ $in: ['$passenger_count', [1, 2, 3, 4, 5, 6]] }, '$passenger_count');
    const averages = { avg_passengers: { $avg: passengers }, avg_total: { $avg: '$total_amount' }, ...TIP_PERCENTAGES };
    const weekday = recountBusiest({ $isoDayOfWeek: '$pickup_datetime' });
    const hour = recountBusiest({ $hour: '$pickup_datetime' });
    const peaks = { busiest_weekday: weekdayName({ $first: '$weekday.key' }), busiest_hour: { $first: '$hour.key' } };
    return [
      ONLY_PLAUSIBLE,
      { $facet: { month: groupTrips({}, averages), weekday, hour } },
      { $replaceWith: { $mergeObjects: [{ trips: 0 }, { $first: '$month' }, peaks] } },
      { $set: { avg_total_per_passenger: divide('$avg_total', '$avg_passengers') } },
    ];
  },
});
