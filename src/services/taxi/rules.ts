import { OUTSIDE_ZONE, UNKNOWN_ZONE } from '../../tlc/zones.js';
import { OUTSIDE_MONTH, UNREADABLE_ROW, type Rule } from '../../transform/rules.js';
import {
  CLOCK_CHANGE,
  IMPLAUSIBLE_DURATION,
  implausibleDistance,
  NON_POSITIVE_DURATION,
  SPEED_MARGIN,
} from '../shared/rides.js';
import type { TaxiValues } from './fields.js';

/** Newark, JFK, LaGuardia, and the two ids that are no place in the city: trips there use highways. */
const HIGHWAY_ZONES: readonly number[] = [1, 132, 138, UNKNOWN_ZONE, OUTSIDE_ZONE];

const usesHighway = (zone: number): boolean => Number.isNaN(zone) || HIGHWAY_ZONES.includes(zone);

// prettier-ignore
export const TAXI_RULES: readonly Rule<TaxiValues>[] = [
  UNREADABLE_ROW,
  {
    name: 'missing_time',
    actions: ['reject', 'reject', 'reject'],
    test: ({ pickup_datetime, dropoff_datetime }) => (row) =>
      Number.isNaN(pickup_datetime[row]) || Number.isNaN(dropoff_datetime[row]),
  },
  OUTSIDE_MONTH,
  NON_POSITIVE_DURATION,
  {
    name: 'non_positive_distance',
    actions: ['flag', 'reject', 'reject'],
    test: ({ trip_distance }) => (row) => !(trip_distance[row] > 0),
  },
  {
    name: 'non_positive_total',
    actions: ['flag', 'reject', 'reject'],
    test: ({ total_amount }) => (row) => !(total_amount[row] > 0),
  },
  {
    name: 'impossible_total',
    since: 2,
    actions: ['flag', 'reject', 'reject'],
    limits: { max_dollars: 5000 },
    test: ({ total_amount }, { max_dollars }) => (row) => total_amount[row] > max_dollars,
  },
  {
    name: 'negative_fare',
    since: 2,
    actions: ['flag', 'flag', 'reject'],
    test: ({ fare_amount, total_amount }) => (row) => fare_amount[row] < 0 && total_amount[row] > 0,
  },
  IMPLAUSIBLE_DURATION,
  implausibleDistance('trip_distance', 60),
  {
    name: 'implausible_speed',
    actions: ['flag', 'flag', 'reject'],
    limits: { max_city_mph: 65, max_highway_mph: 65 },
    strictLimits: { max_city_mph: 25 },
    formerLimits: { before: 2, limits: { max_city_mph: 25 } },
    test: ({ speed_mph, PULocationID, DOLocationID }, { max_city_mph, max_highway_mph }) => (row) => {
      const mph = speed_mph[row] - SPEED_MARGIN;
      if (!(mph > max_city_mph || mph > max_highway_mph)) return false;
      return mph > (usesHighway(PULocationID[row]) || usesHighway(DOLocationID[row]) ? max_highway_mph : max_city_mph);
    },
  },
  {
    name: 'implausible_passengers',
    actions: ['flag', 'flag', 'flag_and_omit'],
    limits: { min_passengers: 1, max_passengers: 6 },
    omits: 'passenger_count',
    harmless: true,
    test: ({ passenger_count }, { min_passengers, max_passengers }) => (row) =>
      passenger_count[row] < min_passengers || passenger_count[row] > max_passengers,
  },
  {
    name: 'no_dropoff_time',
    actions: ['flag', 'flag', 'flag'],
    test: ({ dropoffUnknown }) => (row) => dropoffUnknown[row] === 1,
  },
  CLOCK_CHANGE,
];
