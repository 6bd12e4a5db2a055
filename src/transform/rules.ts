import type { NumericField } from '../tlc/fields.js';
import { HIGHWAY_ZONES } from '../tlc/zones.js';
import { lacksDropoffTime, type TripValues } from './derive.js';

/** Raise this when a change makes the rules or derived fields compute something else: loaded months become stale. */
export const RULES_VERSION = 1;

export const PROFILES = ['minimal', 'standard', 'strict'] as const;
export type Profile = (typeof PROFILES)[number];

export type Action = 'reject' | 'flag' | 'flag_and_omit' | 'off';

export interface RuleInput {
  trips: TripValues;
  unreadable: ReadonlyMap<number, string>;
  /** The file's months, as a half-open span of pickup times. */
  span: { start: number; end: number };
}

export interface Rule<Limit extends string = string> {
  name: string;
  /** The action in the minimal, standard and strict profile. */
  actions: readonly [Action, Action, Action];
  limits?: Record<Limit, number>;
  /** The field that `flag_and_omit` leaves out. */
  omits?: NumericField;
  /** A trip with only such flags still counts as plausible. */
  harmless?: boolean;
  /** Returns the test for one row. Any comparison with a missing value (NaN) is false. */
  test(input: RuleInput, limits: Record<Limit, number>): (row: number) => boolean;
}

const rule = <Limit extends string>(definition: Rule<Limit>): Rule => definition;

/** Lets a speed of exactly the limit pass, however the division rounds. */
const SPEED_MARGIN = 1e-9;

const usesHighway = (zone: number): boolean => Number.isNaN(zone) || HIGHWAY_ZONES.includes(zone);

export const RULES: readonly Rule[] = [
  rule({
    name: 'unreadable_row',
    actions: ['reject', 'reject', 'reject'],
    test:
      ({ unreadable }) =>
      (row) =>
        unreadable.size > 0 && unreadable.has(row),
  }),
  rule({
    name: 'missing_time',
    actions: ['reject', 'reject', 'reject'],
    test:
      ({ trips }) =>
      (row) =>
        Number.isNaN(trips.pickup_datetime[row] + trips.dropoff_datetime[row]),
  }),
  rule({
    name: 'outside_month',
    actions: ['reject', 'reject', 'reject'],
    test:
      ({ trips, span }) =>
      (row) =>
        trips.pickup_datetime[row] < span.start || trips.pickup_datetime[row] >= span.end,
  }),
  rule({
    name: 'non_positive_duration',
    actions: ['flag', 'reject', 'reject'],
    test:
      ({ trips }) =>
      (row) =>
        trips.trip_duration_minutes[row] <= 0,
  }),
  rule({
    name: 'non_positive_distance',
    actions: ['flag', 'reject', 'reject'],
    test:
      ({ trips }) =>
      (row) =>
        !(trips.trip_distance[row] > 0),
  }),
  rule({
    name: 'non_positive_total',
    actions: ['flag', 'reject', 'reject'],
    test:
      ({ trips }) =>
      (row) =>
        !(trips.total_amount[row] > 0),
  }),
  rule({
    name: 'implausible_duration',
    actions: ['flag', 'flag', 'reject'],
    limits: { min_seconds: 30, max_hours: 6 },
    test:
      ({ trips }, { min_seconds, max_hours }) =>
      (row) => {
        const minutes = trips.trip_duration_minutes[row];
        return minutes > 0 && (minutes < min_seconds / 60 || minutes > max_hours * 60);
      },
  }),
  rule({
    name: 'implausible_distance',
    actions: ['flag', 'flag', 'reject'],
    limits: { min_miles: 0.2, max_miles: 60 },
    test:
      ({ trips }, { min_miles, max_miles }) =>
      (row) => {
        const miles = trips.trip_distance[row];
        return miles > 0 && (miles < min_miles || miles > max_miles);
      },
  }),
  rule({
    name: 'implausible_speed',
    actions: ['flag', 'flag', 'reject'],
    limits: { max_city_mph: 25, max_highway_mph: 65 },
    test:
      ({ trips }, { max_city_mph, max_highway_mph }) =>
      (row) => {
        const mph = trips.speed_mph[row] - SPEED_MARGIN;
        if (!(mph > max_city_mph || mph > max_highway_mph)) return false;
        const highway = usesHighway(trips.PULocationID[row]) || usesHighway(trips.DOLocationID[row]);
        return mph > (highway ? max_highway_mph : max_city_mph);
      },
  }),
  rule({
    name: 'implausible_passengers',
    actions: ['flag', 'flag', 'flag_and_omit'],
    limits: { min_passengers: 1, max_passengers: 6 },
    omits: 'passenger_count',
    harmless: true,
    test:
      ({ trips }, { min_passengers, max_passengers }) =>
      (row) =>
        trips.passenger_count[row] < min_passengers || trips.passenger_count[row] > max_passengers,
  }),
  rule({
    name: 'no_dropoff_time',
    actions: ['flag', 'flag', 'flag'],
    test:
      ({ trips }) =>
      (row) =>
        lacksDropoffTime(trips, row),
  }),
  rule({
    name: 'clock_change',
    actions: ['flag', 'flag', 'flag'],
    harmless: true,
    test:
      ({ trips }) =>
      (row) =>
        trips.clockChanged[row] === 1,
  }),
];

/** A set of rules, with bit `i` for `RULES[i]`. */
export type RuleMask = number;

export const maskOf = (belongs: (rule: Rule) => boolean): RuleMask =>
  RULES.reduce((mask, candidate, index) => (belongs(candidate) ? mask | (1 << index) : mask), 0);

export const ruleNames = (mask: RuleMask): string[] =>
  RULES.filter((_, index) => mask & (1 << index)).map(({ name }) => name);

export const IMPLAUSIBLE: RuleMask = maskOf(({ harmless }) => !harmless);

/** Matches the stored trips that are plausible. */
export const PLAUSIBLE_FILTER = { flags: { $nin: ruleNames(IMPLAUSIBLE) } };
