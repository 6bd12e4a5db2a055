import type { Command } from 'commander';
import { verify, type Verdict } from '../../answers/verify/verify.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { monthLabel, type MonthRange } from '../../tlc/months.js';
import { defineAction, EXIT, RANGE_HELP, rangeArgument } from '../command.js';
import { printJson, printLines } from '../output/print.js';

function describe(verdict: Verdict): string[] {
  const { service, month, trips_stored, disagreements } = verdict;
  const caveat = trips_stored ? '' : ' (results only: there are no trips to recount)';
  if (disagreements.length === 0) return [`${monthLabel(verdict)}: ok${caveat}`];
  const flags = trips_stored ? '--force' : '--force --results-only';
  const remedy = `To mend it: taxi-etl backfill ${month} --service ${service} ${flags}, or load its file with ${flags}.`;
  return [`${monthLabel(verdict)}: DISAGREES${caveat}`, ...[...disagreements, remedy].map((line) => `  ${line}`)];
}

export function registerVerify(program: Command): void {
  const command = program
    .command('verify')
    .description('recount from the stored trips, and name each disagreement with loads and the results')
    .argument('[range]', `${RANGE_HELP} (default: all that is loaded)`, rangeArgument);
  defineAction<object, [MonthRange | undefined]>(command, {
    async run(context, { json }, range) {
      const months = await withExistingDb(context, async (db) => (db ? verify(context, db, range) : []));
      const ok = months.every(({ disagreements }) => disagreements.length === 0);
      if (json) printJson({ ok, months });
      else printLines(...(months.length > 0 ? months.flatMap(describe) : ['No month is loaded in this range.']));
      return ok ? EXIT.done : EXIT.failed;
    },
  });
}
