import { readFileSync } from 'node:fs';

/** Reads a JSON file that ships with the package, wherever that is installed. */
export const readPackagedJson = (path: string): unknown =>
  JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8'));

export const { version: VERSION } = readPackagedJson('package.json') as { version: string };
