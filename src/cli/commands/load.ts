import type { Command } from 'commander';
import type { MonthRange } from '../../tlc/months.js';
import { defineAction, LOADING_FLAGS, monthsOption } from '../command.js';
import { printSummary } from '../output/summary.js';

export function registerLoad(program: Command): void {
  const command = program
    .command('load')
    .description('load local files')
    .argument('<file...>', 'Parquet files')
    .addOption(monthsOption("the file's months (default: from its name, else its content)"))
    .option('--force', 'load even what is up to date, and past the guards');
  defineAction<{ months?: MonthRange; force?: boolean; service?: string }, [string[]]>(command, {
    flags: LOADING_FLAGS,
    async run(context, { months, force = false, json, service: serviceFlag }, paths) {
      const { loadFiles } = await import('../../pipeline/load-files.js');
      // Only the flag says what a file is. The same setting in a config file says which services to keep current.
      const [first, second] = context.settings.service;
      const service = serviceFlag !== undefined && second === undefined ? first : undefined;
      return printSummary(context, await loadFiles(context, paths, { service, months }, force), json);
    },
  });
}
