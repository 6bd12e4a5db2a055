import { Option, type Command } from 'commander';
import type { EstimateOptions } from '../../analysis/estimate/estimate.js';
import { sampleSizeFor } from '../../analysis/estimate/margin.js';
import { COUNT_TABLE_NAMES } from '../../analysis/estimate/question.js';
import { DEFAULT_SAMPLE_SIZE } from '../../analysis/reservoir.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { UsageError } from '../../support/errors.js';
import { formatCount } from '../../support/format.js';
import type { MonthRange } from '../../tlc/months.js';
import { numberArgument, seedOption, wholeArgument } from '../analysis-options.js';
import { defineAction, monthsOption } from '../command.js';
import { describeComparison, describeEstimate } from '../output/estimate.js';
import { printOutput } from '../output/print.js';

interface EstimateFlags {
  by?: string;
  months?: MonthRange;
  top?: number;
  method: 'sample' | 'sketch';
  epsilon?: number;
  size?: number;
  confidence: number;
  seed: number;
  compare?: boolean;
}

const DEFAULT_EPSILON = 0.001;
// These keep the memory bounded.
const MIN_EPSILON = 0.00001;
const MAX_SIZE = 2_000_000;
const MAX_ROWS = 100_000;

function subjectOf(name: string | undefined, by: string | undefined): EstimateOptions['subject'] {
  if (by === undefined && name !== undefined) return name;
  if (by !== undefined && name === undefined) return by.split(',').map((field) => field.trim());
  throw new UsageError(`Give either a count table (${COUNT_TABLE_NAMES.join(', ')}) or --by FIELD,...`);
}

function sizeOf({ method, compare, size, epsilon, confidence }: EstimateFlags): number {
  const samples = compare || method === 'sample';
  if (size !== undefined && !samples) throw new UsageError('--size is for a sample. Add --method sample.');
  if (!samples || epsilon === undefined) return size ?? DEFAULT_SAMPLE_SIZE;
  if (size !== undefined) throw new UsageError('--size and --epsilon both set the size of the sample. Give only one.');
  const needed = sampleSizeFor(epsilon, confidence);
  if (needed <= MAX_SIZE) return needed;
  throw new UsageError(
    `That needs a sample of ${formatCount(needed)} trips, and ${formatCount(MAX_SIZE)} is the most. ` +
      'Raise --epsilon, or use --method sketch.',
  );
}

export function registerEstimate(program: Command): void {
  const command = program
    .command('estimate')
    .description('estimate the most frequent values in bounded memory, each with its error bound')
    .argument('[name]', COUNT_TABLE_NAMES.join(', '))
    .option('--by <fields>', 'count by these fields, such as PULocationID,hour_of_day')
    .addOption(monthsOption())
    .option('--top <count>', 'how many rows', wholeArgument(1, MAX_ROWS))
    .addOption(new Option('--method <method>', 'how to estimate').choices(['sample', 'sketch']).default('sketch'))
    .option(
      '--epsilon <share>',
      `the error bound, as a share of the trips (default for the sketch: ${DEFAULT_EPSILON})`,
      numberArgument(`at least ${MIN_EPSILON} and below 1`, (value) => value >= MIN_EPSILON && value < 1),
    )
    .option('--size <trips>', `the size of the sample (default: ${DEFAULT_SAMPLE_SIZE})`, wholeArgument(1, MAX_SIZE))
    .option(
      '--confidence <probability>',
      'how likely an estimate is to be within its bound',
      numberArgument('above 0 and below 1, such as 0.95', (value) => value > 0 && value < 1),
      0.99,
    )
    .addOption(seedOption())
    .option('--compare', 'put the exact counts, a sample and three sketches side by side');
  defineAction<EstimateFlags, [string | undefined]>(command, {
    async run(context, flags, name) {
      const { epsilon = DEFAULT_EPSILON, json } = flags;
      const options = { ...flags, subject: subjectOf(name, flags.by), size: sizeOf(flags), epsilon };
      const { compareMethods, estimate } = await import('../../analysis/estimate/estimate.js');
      if (flags.compare) {
        const comparison = await withExistingDb(context, (db) => compareMethods(context, db, options));
        return printOutput(json, comparison, describeComparison);
      }
      const answer = await withExistingDb(context, (db) => estimate(context, db, flags.method, options));
      return printOutput(json, answer, describeEstimate);
    },
  });
}
