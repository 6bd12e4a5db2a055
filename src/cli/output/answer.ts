import type { Answer } from '../../answers/query.js';
import { toCsv } from '../../support/csv.js';
import { columnsOf, formatTable, type Row } from './table.js';

interface ZoneShare {
  PULocationID: number;
  PUZone?: string;
  percent: number;
}

const ZONES_IN_TABLE = 3;

const sharesOf = (document: Row): ZoneShare[] => (document.pickup_zones ?? []) as ZoneShare[];

/** `{ speed_kmh: { avg } }` becomes `speed_kmh_avg`. Arrays are left out. */
function flatten(document: Row): Row {
  const flat: Row = {};
  for (const [name, value] of Object.entries(document)) {
    if (typeof value !== 'object' || value === null || value instanceof Date) flat[name] = value;
    else if (!Array.isArray(value)) for (const [part, inner] of Object.entries(value)) flat[`${name}_${part}`] = inner;
  }
  return flat;
}

function busiestZones(shares: ZoneShare[]): string {
  const busiest = shares.toSorted((a, b) => b.percent - a.percent).slice(0, ZONES_IN_TABLE);
  return busiest
    .map(({ PULocationID, PUZone, percent }) => `${PUZone ?? `zone ${PULocationID}`} ${percent.toFixed(0)}%`)
    .join(', ');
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

export const answerAsTable = ({ documents, footer }: Answer): string =>
  formatTable([...documents, ...(footer ? [footer] : [])].flatMap(tableRows));

/** The hourly results get one column for each zone that occurs, with its share of the hour's trips. */
export function answerAsCsv({ documents }: Answer): string {
  if (documents.length === 0) return '';
  const rows = documents.map(flatten);
  const columns = columnsOf(rows);
  const zoneIds = new Set<number>();
  for (const document of documents) for (const { PULocationID } of sharesOf(document)) zoneIds.add(PULocationID);
  const positions = new Map([...zoneIds].sort((a, b) => a - b).map((id, position) => [id, position]));

  const header = toCsv([[...columns, ...[...positions.keys()].map((id) => `percent_PU${id}`)]]);
  const lines = documents.map((document, index) => {
    const line = toCsv([columns.map((name) => rows[index][name])]);
    if (positions.size === 0) return line;
    // Numbers need no quoting, and a year has two million of them.
    const percents = new Array<number>(positions.size).fill(0);
    for (const { PULocationID, percent } of sharesOf(document))
      percents[positions.get(PULocationID) as number] = percent;
    return `${line.slice(0, -1)},${percents.join(',')}\n`;
  });
  return header + lines.join('');
}
