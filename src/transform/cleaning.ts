import { PROFILES, RULES, type Action, type Profile } from './rules.js';

export interface RuleSetting {
  action: Action;
  limits: Record<string, number>;
}

/** What each rule does, by name, once the profile and the user's changes are applied. */
export type Cleaning = Record<string, RuleSetting>;

/** The `rules` setting: an action, or an object with an action and limits. */
export type RuleOverrides = Partial<Record<string, Partial<Record<string, Action | number>>>>;

export function resolveCleaning(profile: Profile, overrides: RuleOverrides = {}): Cleaning {
  return Object.fromEntries(
    RULES.map(({ name, actions, limits }) => {
      const { action = actions[PROFILES.indexOf(profile)], ...changedLimits } = overrides[name] ?? {};
      return [name, { action, limits: { ...limits, ...changedLimits } } as RuleSetting];
    }),
  );
}
