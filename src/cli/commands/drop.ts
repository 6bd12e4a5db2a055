import { Option, type Command } from 'commander';
import { describeMonths, type MonthRange, type ServiceMonth } from '../../tlc/months.js';
import { confirm, defineAction, RANGE_HELP, rangeArgument } from '../command.js';
import { printSummary } from '../output/summary.js';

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
      const agree = async (months: ServiceMonth[]): Promise<boolean> =>
        yes ?? (await confirm(`drop ${tripsOnly ? 'the trips of ' : ''}${describeMonths(months)}`));
      return printSummary(context, await drop(context, range, { tripsOnly, failedOnly, confirm: agree }), json);
    },
  });
}
