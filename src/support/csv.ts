import { stringify } from 'csv-stringify/sync';

/** Text that a spreadsheet would run as a formula, behind any apostrophes: those get one more, so `load` can undo it. */
const FORMULA = /^'*[=+\-@\t\r\uFF1D\uFF0B\uFF0D\uFF20]/;

/** Puts an apostrophe before a would-be formula. Only text needs it: a negative number must stay a number. */
export const defuse = (text: string): string => (FORMULA.test(text) ? `'${text}` : text);

export const toCsv = (rows: unknown[][]): string =>
  stringify(rows, { cast: { string: defuse, boolean: String, date: (date) => date.toISOString() } });
