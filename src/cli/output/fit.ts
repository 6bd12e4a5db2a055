// Fits a table to a terminal. Headings and then texts are wrapped, and what is still too wide goes on in a further table.
import { sumOf } from '../../support/collections.js';
import { columnsOf, formatCells, type Row } from './table.js';

interface Column {
  name: string;
  cells: string[];
  isNumeric: boolean;
  width: number;
}

const GAP = '  ';
const USUAL_WIDTH = 80;
/** Most zones' names fit in this, with their ids. */
const MIN_TEXT_WIDTH = 26;

export const outputWidth = (): number => process.stdout.columns || USUAL_WIDTH;

/** Breaks after a space, a slash or an underscore, and within a word only if that is longer than a line. */
export function wrapText(text: string, width: number): string[] {
  if (text.length <= width) return [text];
  const lines = [''];
  for (const word of text.match(new RegExp(`[^ /_]{1,${width - 1}}[/_]? *|[^ ] *`, 'gu')) ?? []) {
    if ((lines.at(-1) + word).trimEnd().length > width) lines.push(word);
    else lines[lines.length - 1] += word;
  }
  return lines.map((line) => line.trimEnd());
}

const widthOf = (columns: readonly Column[]): number => sumOf(columns, ({ width }) => width + GAP.length) - GAP.length;

const longest = (texts: readonly string[]): number => texts.reduce((most, { length }) => Math.max(most, length), 0);

const withWholeHeading = (column: Column): Column => ({ ...column, width: Math.max(column.width, column.name.length) });

/** Narrows the widest texts a character at a time, as far as they must and can. */
function squeezed(given: readonly Column[], width: number): Column[] {
  const columns = given.map((column) => ({ ...column }));
  while (widthOf(columns) > width) {
    const [widest] = columns.filter(({ isNumeric }) => !isNumeric).sort((a, b) => b.width - a.width);
    if (!widest || widest.width <= MIN_TEXT_WIDTH) break;
    widest.width--;
  }
  return columns;
}

function* draw(given: readonly Column[], width: number): Generator<string> {
  const roomy = given.map(withWholeHeading);
  const columns = widthOf(roomy) <= width ? roomy : squeezed(given, width);
  const linesOf = (textOf: (column: Column) => string): string[] => {
    const cells = columns.map((column) => wrapText(textOf(column), column.width));
    const lineAt = (line: number): string[] =>
      columns.map(({ isNumeric, width }, at) => (cells[at][line] ?? '')[isNumeric ? 'padStart' : 'padEnd'](width));
    const length = Math.max(...cells.map((lines) => lines.length));
    return Array.from({ length }, (_, line) => lineAt(line).join(GAP).trimEnd());
  };
  yield* linesOf(({ name }) => name);
  yield* linesOf(({ width }) => '-'.repeat(width));
  for (const row of columns[0].cells.keys()) yield* linesOf(({ cells }) => cells[row]);
}

/** Gives the table's lines. Nothing is cut, and each further table repeats the `keys`, the columns that tell the rows apart. */
export function* fitTable(rows: readonly Row[], keys: readonly string[], width: number): Generator<string> {
  const columns = columnsOf(rows).map((name): Column => {
    const values = rows.map((row) => row[name]);
    const cells = formatCells(name, values);
    const isNumeric = values.some((value) => typeof value === 'number');
    return { name, cells, isNumeric, width: Math.max(longest(cells), longest(name.split(/(?<=_)/))) };
  });
  const tableOf = (part: readonly Column[]): Column[] =>
    columns.filter((column) => keys.includes(column.name) || part.includes(column));
  const parts: Column[][] = [[]];
  for (const column of columns.filter(({ name }) => !keys.includes(name))) {
    const last = parts[parts.length - 1];
    if (last.length === 0 || widthOf(squeezed(tableOf([...last, column]), width)) <= width) last.push(column);
    else parts.push([column]);
  }
  for (const part of parts) {
    if (part !== parts[0]) yield '';
    yield* draw(tableOf(part), width);
  }
}

/** As wide as it needs. There is at least one row. */
export const formatTable = (rows: readonly Row[]): string => [...fitTable(rows, [], Infinity)].join('\n');
