import { Option, type Command } from 'commander';
import type { ExportedFile, ExportOptions } from '../../export/export.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { formatBytes, plural } from '../../support/format.js';
import { describeMonths } from '../../tlc/months.js';
import { defineAction, monthsOption, pathArgument } from '../command.js';
import { printJson, printLines } from '../output/print.js';

const describe = ({ path, service, months, trips, bytes }: ExportedFile): string =>
  `${path}: ${formatBytes(bytes)}, ${plural(trips, 'trip')} (${describeMonths(months.map((month) => ({ service, month })))})`;

export function registerExport(program: Command): void {
  const command = program
    .command('export')
    .description('write the cleaned trips, with zone names, as one file per service and year')
    .requiredOption('--out <dir>', 'the folder for the files; one of the same name is replaced', pathArgument)
    .addOption(monthsOption())
    .addOption(new Option('--format <format>', 'the kind of file').choices(['parquet', 'csv']).default('parquet'));
  defineAction<ExportOptions>(command, {
    async run(context, options) {
      const { exportTrips } = await import('../../export/export.js');
      const files: ExportedFile[] = [];
      await withExistingDb(context, async (db) => {
        for await (const file of exportTrips(context, db, options)) {
          files.push(file);
          if (!options.json) printLines(describe(file));
        }
      });
      if (options.json) printJson({ files });
    },
  });
}
