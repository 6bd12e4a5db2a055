import { Option, type Command } from 'commander';
import type { Answer } from '../../answers/merge.js';
import { keysOf } from '../../results/documents.js';
import { COUNTED, oversOf } from '../../results/result.js';
import { scopeOf } from '../../services/index.js';
import { toCsv } from '../../support/csv.js';
import { EtlError } from '../../support/errors.js';
import { printable } from '../../support/redact.js';
import { describeMonths } from '../../tlc/months.js';
import { fitTable, outputWidth, wrapText } from './fit.js';
import { jsonArray, printPieces } from './print.js';
import { columnsOf, type Row } from './table.js';

interface ZoneShare {
  PULocationID: number;
  PUZone?: string;
  trips: number;
  percent: number;
}

const ZONES_IN_TABLE = 3;

const sharesOf = (document: Row): ZoneShare[] => (document.pickup_zones ?? []) as ZoneShare[];

/** `{ speed_kmh: { avg } }` becomes `speed_kmh_avg`. A list of texts is joined, and other arrays are left out. */
function flatten(document: Row): Row {
  const flat: Row = {};
  for (const [name, value] of Object.entries(document)) {
    if (typeof value !== 'object' || value === null || value instanceof Date) flat[name] = value;
    else if (Array.isArray(value) && typeof value[0] === 'string') flat[name] = value.join(';');
    else if (!Array.isArray(value)) for (const [part, inner] of Object.entries(value)) flat[`${name}_${part}`] = inner;
  }
  return flat;
}

function busiestZones(shares: ZoneShare[]): string {
  // Only the few that can be among them are sorted.
  const least = new Float64Array(shares.map(({ trips }) => trips)).sort().at(-ZONES_IN_TABLE) ?? 0;
  const busiest = shares.filter(({ trips }) => trips >= least).sort((a, b) => b.trips - a.trips);
  return busiest
    .slice(0, ZONES_IN_TABLE)
    .map(({ PULocationID, PUZone, percent }) => `${PUZone ?? `zone ${PULocationID}`} ${percent.toFixed(0)}%`)
    .join(', ');
}

/** A zone takes one column. There is no room for the boroughs of two, nor need of a month beside a date. */
function compact(row: Row): Row {
  const ends = ['PU', 'DO'].filter((end) => `${end}LocationID` in row && `${end}Borough` in row);
  const entries = Object.entries(row).flatMap(([name, value]) => {
    const end = ends.find((prefix) => ['LocationID', 'Zone', 'Borough'].some((part) => name === prefix + part));
    if (name === 'month' && (row.day ?? row.hour)) return [];
    if (!end || (name.endsWith('Borough') && ends.length === 1)) return [[name, value]];
    const zone = [(value as number | null) ?? '-', row[`${end}Zone`] as string | undefined].join(' ').trim();
    return name.endsWith('ID') ? [[`${end}Zone`, zone]] : [];
  });
  return Object.fromEntries(entries) as Row;
}

/** A document with several groups of figures reads better as one line for each. */
function tableRows(document: Row): Row[] {
  if (document.pickup_zones) return [{ ...flatten(document), busiest_pickup_zones: busiestZones(sharesOf(document)) }];
  const flat = flatten(document);
  const groups = Object.entries(document).filter(([name]) => !(name in flat));
  const shared = Object.fromEntries(Object.entries(document).filter(([name]) => name in flat));
  return groups.length === 0
    ? [flat]
    : groups.map(([quantity, figures]) => ({ ...shared, quantity, ...(figures as Row) }));
}

/** Above the table, a sentence says what was counted. */
export async function* answerAsTable(answer: Answer, width: number): AsyncGenerator<string> {
  const { result, months, documents } = answer;
  const rows: Row[] = [];
  for await (const document of documents) rows.push(...tableRows(document).map(compact));
  if (months.length === 0) return;
  if (answer.footer) rows.push(...tableRows(answer.footer));
  const keys = [
    'service',
    'month',
    'month_of_year',
    'company',
    'quantity',
    'PUZone',
    'DOZone',
    ...keysOf(result, scopeOf(months[0].service).terms),
  ];
  const caption = [`Counted: ${COUNTED[oversOf(result).join()]}.`, `Months: ${describeMonths(months)}.`];
  yield `${caption.flatMap((sentence) => wrapText(sentence, width)).join('\n')}\n\n`;
  for (const line of rows.length === 0 ? ['No trip matches.'] : fitTable(rows, keys, width))
    yield `${printable(line)}\n`;
}

/** Documents and their zones' shares. A year of an hourly result has about this many, and takes 200 MB. */
const MAX_HELD_ENTRIES = 2_500_000;

/** The header needs every document. They are held if they are few enough, and otherwise made again. */
async function surveyForHeader(
  documents: Answer['documents'],
  maxHeld: number,
): Promise<{ columns: string[]; zoneIds: number[]; held?: Row[] }> {
  const oneOfEachShape = new Map<string, Row>();
  const zoneIds = new Set<number>();
  let held: Row[] | undefined = [];
  let entries = 0;
  for await (const document of documents) {
    const row = flatten(document);
    oneOfEachShape.set(Object.keys(row).join(), row);
    for (const { PULocationID } of sharesOf(document)) zoneIds.add(PULocationID);
    entries += 1 + sharesOf(document).length;
    if (entries > maxHeld) held = undefined;
    held?.push(document);
  }
  return { columns: columnsOf([...oneOfEachShape.values()]), zoneIds: [...zoneIds].sort((a, b) => a - b), held };
}

/** The hourly results get one column for each zone that occurs, with its share of the hour's trips. */
export async function* answerAsCsv({ documents }: Answer, maxHeld = MAX_HELD_ENTRIES): AsyncGenerator<string> {
  const { columns, zoneIds, held } = await surveyForHeader(documents, maxHeld);
  if (columns.length === 0) return;
  const positions = new Map(zoneIds.map((id, position) => [id, position]));

  yield toCsv([[...columns, ...zoneIds.map((id) => `percent_PU${id}`)]]);
  for await (const document of held ?? documents) {
    const row = flatten(document);
    const line = toCsv([columns.map((name) => row[name])]);
    // Numbers need no quoting, and a year has two million of them.
    const cells = new Array<number>(positions.size).fill(0);
    for (const { PULocationID, percent } of sharesOf(document)) {
      const position = positions.get(PULocationID);
      if (position === undefined) throw new EtlError('A month was replaced while it was being read. Ask again.');
      cells[position] = percent;
    }
    yield positions.size === 0 ? line : `${line.slice(0, -1)},${cells.join(',')}\n`;
  }
}

const FORMATS = ['table', 'csv', 'json'] as const;

export interface OutputFlags {
  format: (typeof FORMATS)[number];
  json?: boolean;
}

export const addOutputOptions = (command: Command): Command =>
  command.addOption(new Option('--format <format>', 'how to print it').choices(FORMATS).default('table'));

export function printAnswer(answer: Answer, { format, json }: OutputFlags): Promise<void> {
  if (json || format === 'json') return printPieces(jsonArray(answer.documents));
  return printPieces(format === 'csv' ? answerAsCsv(answer) : answerAsTable(answer, outputWidth()));
}
