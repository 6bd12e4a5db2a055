// A file is judged whole before any of its months is published, so that every row of it is stored, or none.
import type { Source } from '../../store/catalog/loads.js';
import { EtlError } from '../../support/errors.js';
import { formatCount, plural } from '../../support/format.js';
import { monthLabel } from '../../tlc/months.js';
import { emptyFacts, mergeFacts, type Facts } from '../../transform/facts.js';
import { OUTSIDE_MONTH, UNREADABLE_ROW, type Rule } from '../../transform/rules.js';
import type { BuiltMonth } from './build.js';

const TAKE_AS_IT_IS = 'Check the file, or give --force to `backfill` or `load` to take it as it is.';

/** Most of a file's rows are outside the months that it was taken for. */
export class OtherMonthsError extends EtlError {}

const refusal = ({ name }: Source, finding: string, advice: string): EtlError =>
  new EtlError(`${name}: ${finding}. Nothing was changed. ${advice}`);

const rowsWith = ({ rules }: Facts, { name }: Rule): number => rules[name] ?? 0;

/** `--force` is no remedy for a file that was misread. */
function adviceFor(rule: string, fault = ''): string {
  if (rule === OUTSIDE_MONTH.name)
    return 'Its pickups are in other months than it was taken for: check its name, or give `load` the right --months.';
  return rule === UNREADABLE_ROW.name ? `${fault} Mend such rows, or save the file again.`.trim() : TAKE_AS_IT_IS;
}

function checkRejected(
  source: Source,
  subject: string,
  { rules }: Facts,
  rejected: number,
  read: number,
  fault?: string,
): void {
  if (rejected <= read / 2) return;
  const [rule, rows] = Object.entries(rules).reduce((most, entry) => (entry[1] > most[1] ? entry : most));
  const figures = `${formatCount(rejected)} of ${formatCount(read)}; ${rule} holds for ${formatCount(rows)}`;
  const error = refusal(source, `More than half of ${subject} were rejected (${figures})`, adviceFor(rule, fault));
  throw rule === OUTSIDE_MONTH.name ? new OtherMonthsError(error.message) : error;
}

/** Rows that cannot be placed are booked under the first month, and may be those of any. */
function checkEachMonth(source: Source, months: readonly BuiltMonth[]): void {
  const [{ facts: first, pickedUp: ownRows, fault }] = months;
  const unplaced = Math.min(first.rows_read - ownRows, rowsWith(first, UNREADABLE_ROW));
  for (const { lease, facts, pickedUp } of months.filter((month) => month.pickedUp > 0)) {
    const rejected = Math.max(0, pickedUp - facts.rows_loaded);
    checkRejected(source, `its rows of ${lease.month.month}`, facts, rejected, pickedUp, fault);
    if (rejected + unplaced <= (pickedUp + unplaced) / 2) continue;
    const finding = `${plural(unplaced, 'line')} cannot be read, which may be most of ${lease.month.month}, where it has only ${plural(pickedUp, 'row')}`;
    throw refusal(source, finding, adviceFor(UNREADABLE_ROW.name, fault));
  }
}

function checkAgainstPrevious(
  source: Source,
  { lease, plan, facts }: BuiltMonth,
  force: boolean,
  fault?: string,
): void {
  const previous = plan.kind === 'load' && facts.rows_read > 0 && plan.previous;
  if (!previous) return;
  const isMisread = rowsWith(facts, UNREADABLE_ROW) > facts.rows_read / 2;
  const remedy = isMisread ? adviceFor(UNREADABLE_ROW.name, fault) : undefined;
  if (facts.rows_loaded === 0 && previous.rows_loaded > 0) {
    const finding = `It has no trip of ${monthLabel(lease.month)}, which has ${formatCount(previous.rows_loaded)} now`;
    throw refusal(
      source,
      finding,
      remedy ?? 'Check the file and its --months. To empty the month, use `taxi-etl drop`.',
    );
  }
  for (const rows of ['rows_read', 'rows_loaded'] as const) {
    if (force || facts[rows] >= previous[rows] / 2) continue;
    const sizes = `${formatCount(facts[rows])} against ${formatCount(previous[rows])}`;
    throw refusal(
      source,
      `It has under half the rows of the month it would replace (${lease.month.month}: ${sizes})`,
      remedy ?? TAKE_AS_IT_IS,
    );
  }
}

/** Stops what looks like the wrong file, or like half of one. Not even `force` lets a month lose all its trips. */
export function checkGuards(months: readonly BuiltMonth[], source: Source, force: boolean): void {
  if (!force) {
    const whole = emptyFacts();
    for (const { facts } of months) mergeFacts(whole, facts);
    checkRejected(source, 'its rows', whole, whole.rows_rejected, whole.rows_read, months[0].fault);
    if (months.length > 1) checkEachMonth(source, months);
  }
  for (const month of months) checkAgainstPrevious(source, month, force, months[0].fault);
}
