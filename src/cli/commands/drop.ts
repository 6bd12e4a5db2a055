import { createInterface } from 'node:readline/promises';
import { Option, type Command } from 'commander';
import { UsageError } from '../../support/errors.js';
import { describeMonths, type MonthRange, type ServiceMonth } from '../../tlc/months.js';
import { defineAction, RANGE_HELP, rangeArgument } from '../command.js';
import { printSummary } from '../output/summary.js';

async function ask(what: string): Promise<boolean> {
  if (!process.stdin.isTTY) throw new UsageError(`This would drop ${what}. Give --yes to confirm.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`Drop ${what}? [y/N] `).catch(() => '');
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

export function registerDrop(program: Command): void {
  const command = program
    .command('drop')
    .description('remove months and all that was derived from them; only backfill and load bring them back')
    .argument('<range>', RANGE_HELP, rangeArgument)
    .option('--trips-only', 'remove the trips and rejected rows, and keep the results')
    .addOption(
      new Option('--failed-only', 'only give up on the months that failed and hold no data').conflicts('tripsOnly'),
    )
    .option('--yes', 'do not ask');
  defineAction<{ yes?: boolean; tripsOnly?: boolean; failedOnly?: boolean }, [MonthRange]>(command, {
    async run(context, { yes, tripsOnly = false, failedOnly, json }, range) {
      const { drop } = await import('../../pipeline/commands/drop.js');
      const confirm = async (months: ServiceMonth[]): Promise<boolean> =>
        yes ?? (await ask(`${tripsOnly ? 'the trips of ' : ''}${describeMonths(months)}`));
      return printSummary(context, await drop(context, range, { tripsOnly, failedOnly, confirm }), json);
    },
  });
}
