const compiled = new Map<string, unknown>();
const MAX_COMPILED = 500;

/**
 * Makes a function of generated source, which must hold nothing that a user wrote. A function stays optimised for as long
 * as it is used again, so the same source always gives the same one.
 */
export function compile<Compiled>(parameters: readonly string[], lines: readonly string[]): Compiled {
  const body = `'use strict';\n${lines.join('\n')}`;
  if (compiled.size > MAX_COMPILED) compiled.clear();
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- That is its job.
  if (!compiled.has(body)) compiled.set(body, new Function(...parameters, body));
  return compiled.get(body) as Compiled;
}
