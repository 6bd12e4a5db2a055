import { printable } from '../../support/redact.js';

export const printLines = (...lines: string[]): void => void process.stdout.write(`${printable(lines.join('\n'))}\n`);

/** Indented for a person at a terminal, and compact for a program. */
export const printJson = (value: unknown): void =>
  void process.stdout.write(`${JSON.stringify(value, null, process.stdout.isTTY ? 2 : 0)}\n`);
