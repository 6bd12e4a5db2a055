import type { Db } from 'mongodb';
import type { Context } from '../config/context.js';
import { Accumulator } from '../results/accumulator.js';
import type { KeptApart, Result, ResultDocument } from '../results/kit/result.js';
import { anyReplaced, type Load } from '../store/loads.js';
import { IncompleteError, readParts } from '../store/result-parts.js';
import { currentLookup } from '../store/zones.js';
import { groupBy } from '../support/collections.js';
import { describeMonths, monthOf, type MonthRange } from '../tlc/months.js';
import { SERVICES } from '../tlc/services.js';
import { loadedMonths } from './coverage.js';

export interface QueryOptions {
  /** How many documents, or ranks within a day. Infinity for all; undefined for the result's own default. */
  top?: number;
  /** Merges the services. */
  combine?: boolean;
}

export interface Answer {
  documents: ResultDocument[];
  footer?: ResultDocument;
}

/** The fields that name the group which a month is merged into. */
function groupOf({ service, month }: Load, keptApart: KeptApart, combine: boolean): ResultDocument {
  return {
    ...(keptApart !== 'nothing' && !combine && { service }),
    ...(keptApart === 'months' && { month }),
    ...(keptApart === 'months_of_year' && { month_of_year: Number(month.slice(5)) }),
  };
}

const serviceOrder = ({ service }: ResultDocument): number => SERVICES.findIndex((candidate) => candidate === service);

function compareGroups(a: ResultDocument, b: ResultDocument): number {
  return serviceOrder(a) - serviceOrder(b) || Number(a.month_of_year ?? 0) - Number(b.month_of_year ?? 0);
}

/** Merges the stored parts of these months. No trip is read, and the answer is that of one pass over them all. */
export async function mergeResult(
  db: Db,
  result: Result,
  loads: readonly Load[],
  { top, combine = false }: QueryOptions = {},
): Promise<Answer> {
  const zones = await currentLookup(db);
  const groups = [...groupBy(loads, (load) => JSON.stringify(groupOf(load, result.keptApart, combine))).values()]
    .map((members) => ({ members, fields: groupOf(members[0], result.keptApart, combine) }))
    .sort((a, b) => compareGroups(a.fields, b.fields));

  let documents: ResultDocument[] = [];
  let footer: ResultDocument | undefined;
  for (const { members, fields } of groups) {
    const totals = new Accumulator();
    for (const load of members) totals.absorb(await readParts(db, load, result.name));
    const state = totals.stateOf(result);
    const monthOfTime = (document: ResultDocument): ResultDocument | false =>
      result.keptApart === 'hours_or_days' && { month: monthOf(document[result.keys[0]] as Date) };
    documents = documents.concat(
      result.documents(state, { zones, top }).map((document) => ({ ...fields, ...monthOfTime(document), ...document })),
    );
    footer = result.footer?.(state);
  }
  return { documents: result.limitsItself ? documents : documents.slice(0, top ?? result.shows), footer };
}

export async function query(
  context: Context,
  db: Db,
  result: Result,
  range: MonthRange | undefined,
  options: QueryOptions,
): Promise<Answer> {
  const loads = await loadedMonths(context, db, range);
  const hasResult = (load: Load): boolean =>
    result.name in load.result_parts && (!result.needsZones || load.lookup_id !== undefined);
  const lacking = loads.filter((load) => !hasResult(load));
  if (loads.length === 0)
    context.log.warn('No month is loaded in this range. Load some with `taxi-etl backfill RANGE`.');
  if (lacking.length > 0)
    context.log.warn(
      `Loaded without ${result.name}, and left out: ${describeMonths(lacking)}. \`taxi-etl backfill\` adds it.`,
    );
  try {
    return await mergeResult(db, result, loads.filter(hasResult), options);
  } catch (error) {
    // A month that was replaced while it was being read is no damage.
    if (!(error instanceof IncompleteError) || !(await anyReplaced(db, loads))) throw error;
    return query(context, db, result, range, options);
  }
}
