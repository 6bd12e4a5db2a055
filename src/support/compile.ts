import { fingerprint } from './digest.js';

const compiled = new Map<string, unknown>();
const MAX_COMPILED = 500;

/**
 * Makes a function of generated source, which must hold nothing that a user wrote. A function stays optimised for as long
 * as it is used again, so the same source always gives the same one.
 */
export function compile<Compiled>(parameters: readonly string[], lines: readonly string[]): Compiled {
  // V8 takes a global that has not yet been read for any kind of value, and would box every number that meets it.
  const body = `'use strict'; const NaN = 0 / 0, Infinity = 1 / 0;\n${lines.join('\n')}`;
  if (compiled.size > MAX_COMPILED) compiled.clear();
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- That is its job.
  if (!compiled.has(body)) compiled.set(body, new Function(...parameters, body));
  return compiled.get(body) as Compiled;
}

export type Getter = (row: number) => unknown;

/**
 * Makes objects several times as fast as a loop over their fields, since each field is set by a line of its own.
 * Names may be a user's, so they are passed in.
 */
export function objectMaker(getters: ReadonlyMap<string, Getter>): (row: number) => Record<string, unknown> {
  // Parsed, so that its fields lie in the object itself, and a copy is one allocation.
  const blank = JSON.parse(
    JSON.stringify(Object.fromEntries(Array.from(getters.keys(), (name) => [name, null]))),
  ) as object;
  const names = Object.keys(blank);
  const make = compile<(...inputs: unknown[]) => ReturnType<typeof objectMaker>>(
    ['blank', 'names', 'getters'],
    [
      // Objects with other names get a function of their own, which stays optimised for them.
      `// ${fingerprint(names)}`,
      ...names.map((_, at) => `const name${at} = names[${at}], get${at} = getters.get(name${at});`),
      'return (row) => { const object = { ...blank };',
      ...names.map((_, at) => `object[name${at}] = get${at}(row);`),
      'return object; };',
    ],
  );
  return make(blank, names, getters);
}
