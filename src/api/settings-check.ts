// `types.ts` imports nothing, so it repeats the settings. This file stops compiling when the two disagree.
import type { z } from 'zod';
import type { settingsSchema } from '../config/schema.js';
import type { SettingValues as Declared } from './types.js';

type Accepted = z.input<typeof settingsSchema>;
/** The schema builds these from the services, so it has no exact types for them. */
type Built = 'service' | 'indexes' | `${string}rules`;

type IsSame<Name> = Name extends keyof Declared & keyof Accepted
  ? [Declared[Name], Accepted[Name]] extends [Accepted[Name], Declared[Name]]
    ? true
    : false
  : false;

type AllSame<Checks extends Record<keyof Checks, true>> = Checks;

export type SettingsCheck = AllSame<{ [Name in Exclude<keyof Declared | keyof Accepted, Built>]: IsSame<Name> }>;
