import type { Command } from 'commander';
import type { Question } from '../../answers/query.js';
import * as commands from '../../api/commands.js';
import type { Context } from '../../config/context.js';
import { toCsv } from '../../support/csv.js';
import { parseMonths, type MonthRange } from '../../tlc/months.js';
import { defineAction, rangeArgument, topArgument } from '../command.js';
import { addOutputOptions, printAnswer, type OutputFlags } from '../output/answer.js';
import { fitTable, outputWidth } from '../output/fit.js';
import { printJson, printLines } from '../output/print.js';

async function listResults(context: Context, { format, json }: OutputFlags): Promise<void> {
  const rows = await commands.listResults(context);
  if (json || format === 'json') printJson(rows);
  else if (format === 'csv')
    process.stdout.write(toCsv([['name', 'question'], ...rows.map((row) => Object.values(row))]));
  else printLines(...fitTable(rows, ['name'], outputWidth()));
}

export function registerQuery(program: Command): void {
  const command = program
    .command('query')
    .description('show a result, merged over the loaded months')
    .argument('[name]', 'a result; leave it out to list them')
    .option(
      '--months <ranges>',
      'such as 2024 or 2024-01,2025-01 (default: all that are loaded)',
      (text) => parseMonths(text) ?? rangeArgument(text),
    )
    .option(
      '--top <count>',
      'how many of the busiest rows (ranks a day for daily_top_destinations), or "all"',
      topArgument,
    )
    .option('--sort <measure>', 'put the largest first, and let --top go by it')
    .option('--zone <zone>', 'only this zone, by id or name, as pickup or drop-off')
    .option('--borough <name>', 'only this borough, as pickup or drop-off')
    .option('--from <place>', 'only pickups in this zone or borough')
    .option('--to <place>', 'only drop-offs in this zone or borough')
    .option('--company <name>', 'only this for-hire company, such as Uber')
    .option('--combine', 'merge the services');
  defineAction<Question & OutputFlags & { months?: MonthRange }, [string | undefined]>(addOutputOptions(command), {
    run: (context, flags, name) =>
      name === undefined
        ? listResults(context, flags)
        : commands.query(context, name, flags, (answer) => printAnswer(answer, flags)),
  });
}
