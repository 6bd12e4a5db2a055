import type { TripValues } from '../tlc/batch.js';

export const PROFILES = ['minimal', 'standard', 'strict'] as const;
export type Profile = (typeof PROFILES)[number];

export type Action = 'reject' | 'flag' | 'flag_and_omit' | 'off';

/** What a rule can know of a row besides its values. */
export interface RowFacts {
  unreadable: ReadonlyMap<number, string>;
  /** 1 where the pickup is in none of the file's months. */
  outsideMonths: Uint8Array;
}

export interface Rule<Values = TripValues, Limit extends string = string> {
  name: string;
  /** The action in the minimal, standard and strict profile. */
  actions: readonly [Action, Action, Action];
  limits?: Record<Limit, number>;
  /** Where the strict profile has others. */
  strictLimits?: Partial<Record<Limit, number>>;
  /** The version of the schema's rules that brought it, if not the first. */
  since?: number;
  /** Defaults that were different before some version of the schema's rules. */
  formerLimits?: { before: number; limits: Partial<Record<Limit, number>> };
  /** The numeric field that `flag_and_omit` leaves out. */
  omits?: string;
  /** A trip with only such flags still counts as plausible. */
  harmless?: boolean;
  /** Returns the test for one row of these columns. Any comparison with a missing value (NaN) is false. */
  test(input: Values & RowFacts, limits: Record<Limit, number>): (row: number) => boolean;
}

// Every schema has these two, since the engine relies on them.

export const UNREADABLE_ROW: Rule = {
  name: 'unreadable_row',
  actions: ['reject', 'reject', 'reject'],
  test:
    ({ unreadable }) =>
    (row) =>
      unreadable.size > 0 && unreadable.has(row),
};

export const OUTSIDE_MONTH: Rule = {
  name: 'outside_month',
  actions: ['reject', 'reject', 'reject'],
  test:
    ({ outsideMonths }) =>
    (row) =>
      outsideMonths[row] === 1,
};

/** A set of a schema's rules, with bit `i` for its rule `i`. */
export type RuleMask = number;

export const maskOf = (rules: readonly Rule[], belongs: (rule: Rule) => boolean): RuleMask =>
  rules.reduce((mask, candidate, index) => (belongs(candidate) ? mask | (1 << index) : mask), 0);

/** Joins a row's rule names where they must be one text. */
export const FLAG_SEPARATOR = ';';

export const ruleNames = (rules: readonly Rule[], mask: RuleMask): string[] =>
  rules.filter((_, index) => mask & (1 << index)).map(({ name }) => name);

/** Matches the stored trips that are plausible. */
export const plausibleFilter = (rules: readonly Rule[]): { flags: { $nin: string[] } } => ({
  flags: { $nin: rules.filter(({ harmless }) => !harmless).map(({ name }) => name) },
});

export interface RuleSetting {
  action: Action;
  limits: Record<string, number>;
}

/** What each rule does, by name, once the profile and the user's changes are applied. */
export type Cleaning = Record<string, RuleSetting>;

/** A rule that came after the month was cleaned is off for it. */
export const settingOf = (cleaning: Cleaning, { name }: Pick<Rule, 'name'>): RuleSetting =>
  cleaning[name] ?? { action: 'off', limits: {} };

/** The user's changes: for each rule, an action, limits, or both. */
export type RuleOverrides = Partial<Record<string, Partial<Record<string, Action | number>>>>;

/** With a `version`, what the release that had those rules made of the same settings. */
export function resolveCleaning(
  rules: readonly Rule[],
  profile: Profile,
  overrides: RuleOverrides = {},
  version = Infinity,
): Cleaning {
  const cleaning: Cleaning = {};
  for (const { name, actions, limits, strictLimits, formerLimits, since = 1 } of rules) {
    if (version < since) continue;
    const { action = actions[PROFILES.indexOf(profile)], ...changedLimits } = overrides[name] ?? {};
    const defaults = {
      ...limits,
      ...(profile === 'strict' && strictLimits),
      ...(formerLimits && version < formerLimits.before && formerLimits.limits),
    };
    cleaning[name] = { action, limits: { ...defaults, ...changedLimits } } as RuleSetting;
  }
  return cleaning;
}
