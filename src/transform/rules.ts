import type { NumericField } from '../tlc/fields.js';
import { HIGHWAY_ZONES } from '../tlc/zones.js';
import type { TripValues } from './derive.js';

/** Raise this when a change makes the rules or derived fields compute something else: loaded months become stale. */
export const RULES_VERSION = 1;

export const PROFILES = ['minimal', 'standard', 'strict'] as const;
export type Profile = (typeof PROFILES)[number];

export type Action = 'reject' | 'flag' | 'flag_and_omit' | 'off';

export interface RuleInput extends TripValues {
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
  /** Returns the test for one row of these columns. Any comparison with a missing value (NaN) is false. */
  test(input: RuleInput, limits: Record<Limit, number>): (row: number) => boolean;
}

const rule = <Limit extends string>(definition: Rule<Limit>): Rule => definition;

/** Lets a speed of exactly the limit pass, however the division rounds. */
const SPEED_MARGIN = 1e-9;

const usesHighway = (zone: number): boolean => Number.isNaN(zone) || HIGHWAY_ZONES.includes(zone);

// prettier-ignore
export const RULES: readonly Rule[] = [
  rule({
    name: 'unreadable_row',
    actions: ['reject', 'reject', 'reject'],
    test: ({ unreadable }) => (row) => unreadable.size > 0 && unreadable.has(row),
  }),
  rule({
    name: 'missing_time',
    actions: ['reject', 'reject', 'reject'],
    test: ({ pickup_datetime, dropoff_datetime }) => (row) =>
      Number.isNaN(pickup_datetime[row]) || Number.isNaN(dropoff_datetime[row]),
  }),
  rule({
    name: 'outside_month',
    actions: ['reject', 'reject', 'reject'],
    test: ({ pickup_datetime, span }) => (row) => pickup_datetime[row] < span.start || pickup_datetime[row] >= span.end,
  }),
  rule({
    name: 'non_positive_duration',
    actions: ['flag', 'reject', 'reject'],
    test: ({ trip_duration_minutes }) => (row) => trip_duration_minutes[row] <= 0,
  }),
  rule({
    name: 'non_positive_distance',
    actions: ['flag', 'reject', 'reject'],
    test: ({ trip_distance }) => (row) => !(trip_distance[row] > 0),
  }),
  rule({
    name: 'non_positive_total',
    actions: ['flag', 'reject', 'reject'],
    test: ({ total_amount }) => (row) => !(total_amount[row] > 0),
  }),
  rule({
    name: 'implausible_duration',
    actions: ['flag', 'flag', 'reject'],
    limits: { min_seconds: 30, max_hours: 6 },
    test: ({ trip_duration_minutes: minutes }, { min_seconds, max_hours }) => (row) =>
      minutes[row] > 0 && (minutes[row] < min_seconds / 60 || minutes[row] > max_hours * 60),
  }),
  rule({
    name: 'implausible_distance',
    actions: ['flag', 'flag', 'reject'],
    limits: { min_miles: 0.2, max_miles: 60 },
    test: ({ trip_distance: miles }, { min_miles, max_miles }) => (row) =>
      miles[row] > 0 && (miles[row] < min_miles || miles[row] > max_miles),
  }),
  rule({
    name: 'implausible_speed',
    actions: ['flag', 'flag', 'reject'],
    limits: { max_city_mph: 25, max_highway_mph: 65 },
    test: ({ speed_mph, PULocationID, DOLocationID }, { max_city_mph, max_highway_mph }) => (row) => {
      const mph = speed_mph[row] - SPEED_MARGIN;
      if (!(mph > max_city_mph || mph > max_highway_mph)) return false;
      return mph > (usesHighway(PULocationID[row]) || usesHighway(DOLocationID[row]) ? max_highway_mph : max_city_mph);
    },
  }),
  rule({
    name: 'implausible_passengers',
    actions: ['flag', 'flag', 'flag_and_omit'],
    limits: { min_passengers: 1, max_passengers: 6 },
    omits: 'passenger_count',
    harmless: true,
    test: ({ passenger_count }, { min_passengers, max_passengers }) => (row) =>
      passenger_count[row] < min_passengers || passenger_count[row] > max_passengers,
  }),
  rule({
    name: 'no_dropoff_time',
    actions: ['flag', 'flag', 'flag'],
    test: ({ dropoffUnknown }) => (row) => dropoffUnknown[row] === 1,
  }),
  rule({
    name: 'clock_change',
    actions: ['flag', 'flag', 'flag'],
    harmless: true,
    test: ({ clockChanged }) => (row) => clockChanged[row] === 1,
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
