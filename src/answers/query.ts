import type { Db } from 'mongodb';
import type { Context } from '../config/context.js';
import type { Result } from '../results/kit/result.js';
import { anyReplaced, type Load } from '../store/loads.js';
import { IncompleteError } from '../store/result-parts.js';
import { describeMonths, type MonthRange } from '../tlc/months.js';
import { loadedMonths } from './coverage.js';
import { mergeResult, type Answer, type MergeOptions } from './merge.js';

export async function query(
  context: Context,
  db: Db,
  result: Result,
  range: MonthRange | undefined,
  options: MergeOptions,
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
