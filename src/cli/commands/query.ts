import { Option, type Command } from 'commander';
import type { Question } from '../../answers/query.js';
import * as commands from '../../api/commands.js';
import { toCsv } from '../../support/csv.js';
import type { MonthRange } from '../../tlc/months.js';
import { countArgument, defineAction, monthsOption } from '../command.js';
import { answerAsCsv, answerAsTable } from '../output/answer.js';
import { fitTable, outputWidth } from '../output/fit.js';
import { jsonArray, printJson, printLines, printPieces } from '../output/print.js';

const FORMATS = ['table', 'csv', 'json'] as const;
type Format = (typeof FORMATS)[number];

interface QueryFlags extends Question {
  months?: MonthRange;
  format: Format;
}

function listResults(format: Format): void {
  const rows = commands.listResults();
  if (format === 'json') printJson(rows);
  else if (format === 'csv')
    process.stdout.write(toCsv([['name', 'question'], ...rows.map((row) => Object.values(row))]));
  else printLines(...fitTable(rows, ['name'], outputWidth()));
}

export function registerQuery(program: Command): void {
  const command = program
    .command('query')
    .description('show a result, merged over the loaded months')
    .argument('[name]', 'a result; leave it out to list them')
    .addOption(monthsOption())
    .option(
      '--top <count>',
      'how many of the busiest rows (ranks a day for daily_top_destinations), or "all"',
      (text) => (text === 'all' ? Infinity : countArgument(text)),
    )
    .option('--sort <measure>', 'put the largest first, and let --top go by it')
    .option('--zone <zone>', 'only this zone, by id or name, as pickup or drop-off')
    .option('--borough <name>', 'only this borough, as pickup or drop-off')
    .option('--from <place>', 'only pickups in this zone or borough')
    .option('--to <place>', 'only drop-offs in this zone or borough')
    .option('--company <name>', 'only this for-hire company, such as Uber')
    .option('--combine', 'merge the services')
    .addOption(new Option('--format <format>', 'how to print it').choices(FORMATS).default('table'));
  defineAction<QueryFlags, [string | undefined]>(command, {
    async run(context, { json, format: chosen, ...question }, name) {
      const format = json ? 'json' : chosen;
      if (name === undefined) return listResults(format);
      await commands.query(context, name, question, (answer) => {
        if (format === 'table') return printPieces(answerAsTable(answer, outputWidth()));
        return printPieces(format === 'csv' ? answerAsCsv(answer) : jsonArray(answer.documents));
      });
    },
  });
}
