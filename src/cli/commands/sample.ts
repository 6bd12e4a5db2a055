import type { Command } from 'commander';
import { DEFAULT_SAMPLE_SIZE } from '../../analysis/reservoir.js';
import type { SampleOptions } from '../../analysis/sample.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { formatCount, formatSeconds, plural } from '../../support/format.js';
import { describeMonths } from '../../tlc/months.js';
import { seedOption, wholeArgument } from '../analysis-options.js';
import { defineAction, monthsOption } from '../command.js';
import { printJson, printLines } from '../output/print.js';

const MAX_SIZE = 10_000_000;

export function registerSample(program: Command): void {
  const command = program
    .command('sample')
    .description('put a uniform sample of the trips in trip_sample, for quick questions in mongosh')
    .addOption(monthsOption())
    .option('--size <trips>', 'how many trips', wholeArgument(1, MAX_SIZE), DEFAULT_SAMPLE_SIZE)
    .addOption(seedOption());
  defineAction<SampleOptions>(command, {
    async run(context, options) {
      const { sample } = await import('../../analysis/sample.js');
      const summary = await withExistingDb(context, (db) => sample(context, db, options));
      if (options.json) return printJson(summary);
      const { collection, size, trips, weight, seed, months, seconds } = summary;
      printLines(
        `Sampled ${formatCount(size)} of ${plural(trips, 'trip')} of ${describeMonths(months)} into ${collection}, ` +
          `with seed ${seed}, in ${formatSeconds(seconds)}.`,
        `Each has the weight ${weight.toFixed(2)}: add up "weight" to estimate a count of trips.`,
      );
    },
  });
}
