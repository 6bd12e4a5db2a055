import type { Db } from 'mongodb';
import type { Context } from '../config/context.js';
import { writeAtomically } from '../support/atomic-file.js';
import type { MonthRange, ServiceMonth } from '../tlc/months.js';
import { gatherData } from './data.js';
import { renderPage, type Heading } from './page.js';
import { findShapes } from './shapes.js';

export interface ReportOptions extends Heading {
  months?: MonthRange;
  out: string;
}

export interface WrittenReport {
  path: string;
  bytes: number;
  months: ServiceMonth[];
  /** False if the pickups are shown as bars. */
  map: boolean;
}

export async function writeReport(
  context: Context,
  db: Db,
  { months, out, ...heading }: ReportOptions,
): Promise<WrittenReport> {
  const data = await gatherData(context, db, months);
  const shapes = data.pickups.length > 0 ? await findShapes(context) : undefined;
  return {
    path: out,
    bytes: await writeAtomically(out, [renderPage(data, shapes, heading)]),
    months: data.loads.map(({ service, month }) => ({ service, month })),
    map: shapes !== undefined,
  };
}
