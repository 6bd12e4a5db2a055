import type { Context } from '../config/context.js';
import type { MonthOutcome, Run } from '../store/runs.js';
import { formatCount, formatSeconds } from '../support/format.js';
import { redact } from '../support/redact.js';
import { monthKey, monthLabel, type ServiceMonth } from '../tlc/months.js';
import { notify } from './notify.js';
import { CUT_SHORT, NOT_LOADED } from './reasons.js';

function describeLoaded(outcome: MonthOutcome): string {
  const { rows_loaded = 0, rows_rejected = 0, seconds = 0, reason } = outcome;
  const again = reason === NOT_LOADED || reason === CUT_SHORT ? '' : ` Loaded again because ${reason}.`;
  return `${monthLabel(outcome)}: ${formatCount(rows_loaded)} trips loaded and ${formatCount(rows_rejected)} rows rejected in ${formatSeconds(seconds)}.${again}`;
}

export const hasReported = ({ months }: Run, month: ServiceMonth): boolean =>
  months.some((other) => monthKey(other) === monthKey(month));

export async function reportOutcome(context: Context, run: Run, given: MonthOutcome): Promise<void> {
  const outcome = given.error === undefined ? given : { ...given, error: redact(given.error) };
  // A month that was finished for a killed run is up to date by the time its turn comes.
  if (outcome.outcome === 'up_to_date' && hasReported(run, outcome)) return;
  run.months.push(outcome);
  if (outcome.outcome === 'loaded') {
    context.log.info(describeLoaded(outcome));
    await notify(context, 'month_loaded', describeLoaded(outcome), outcome);
  } else if (outcome.outcome === 'failed') {
    context.log.error(`${monthLabel(outcome)}: ${outcome.error}`);
  } else {
    context.log.debug(`${monthLabel(outcome)}: ${outcome.outcome}`);
  }
}

export function reportError({ log }: Context, run: Run, message: string): void {
  // An outage is first reported for the month that it cut off.
  if (run.months.some(({ error }) => error === redact(message)) || run.errors.includes(redact(message))) return;
  run.errors.push(redact(message));
  log.error(message);
}

export const failuresOf = ({ months, errors }: Run): string[] => [
  ...months.flatMap((month) => (month.outcome === 'failed' ? [`${monthLabel(month)}: ${month.error}`] : [])),
  ...errors,
];

/** One message for the whole run, so that a bad day is not two hundred alerts. */
export async function notifyOfFailures(context: Context, run: Run): Promise<void> {
  const failures = failuresOf(run);
  const more = failures.length > 1 ? ` (and ${failures.length - 1} more)` : '';
  const months = run.months.filter(({ outcome }) => outcome === 'failed');
  await notify(context, 'failure', `taxi-etl ${run.command} failed: ${failures[0]}${more}`, {
    months,
    errors: run.errors,
  });
}
