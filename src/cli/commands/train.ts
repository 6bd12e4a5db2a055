import { InvalidArgumentError, type Command } from 'commander';
import type { TrainOptions } from '../../analysis/fares/train.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { MODEL_NAMES, SPLITS, type ModelName, type Training } from '../../analysis/fares/stored-models.js';
import { formatSeconds, plural } from '../../support/format.js';
import { describeMonths } from '../../tlc/months.js';
import { seedOption } from '../analysis-options.js';
import { defineAction, monthsOption, rangeArgument } from '../command.js';
import { printOutput } from '../output/print.js';
import { formatTable } from '../output/fit.js';

function modelsArgument(text: string): ModelName[] {
  const names = text.split(',').map((name) => MODEL_NAMES.find((known) => known === name.trim()));
  if (names.every((name) => name !== undefined)) return names;
  throw new InvalidArgumentError(`The models are ${MODEL_NAMES.join(', ')}.`);
}

function describe({ candidates, selected, months, trips, test_rmse, baseline_test_rmse, seconds }: Training): string[] {
  const rows = candidates.map(({ name, train_rmse, validation_rmse, features, fitted_trips, seconds }) => {
    return { model: name, train_rmse, validation_rmse, features, fitted_trips, seconds, selected: name === selected };
  });
  return [
    ...SPLITS.map((split) => `${split.padEnd(10)}  ${describeMonths(months[split])}: ${plural(trips[split], 'trip')}`),
    '',
    formatTable(rows),
    '',
    `Selected ${selected}. Its test RMSE is $${test_rmse.toFixed(2)}, against $${baseline_test_rmse.toFixed(2)} ` +
      `for the mean baseline. Trained in ${formatSeconds(seconds)}.`,
    'Next: taxi-etl predict --from ZONE --to ZONE --at TIME',
  ];
}

export function registerTrain(program: Command): void {
  const command = program
    .command('train')
    .description('fit fare models to the plausible trips, pick the best, and store them in fare_models')
    .addOption(monthsOption('the months to use (default: the latest 24 that are loaded)'))
    .option('--validation <range>', 'the months to choose by (default: the three before the test)', rangeArgument)
    .option(
      '--test <range>',
      'the months to test on (default: the last three; one each of under twelve)',
      rangeArgument,
    )
    .option('--models <list>', `the candidates (default: ${MODEL_NAMES.join(',')})`, modelsArgument)
    .addOption(seedOption());
  defineAction<TrainOptions>(command, {
    async run(context, options) {
      const { train } = await import('../../analysis/fares/train.js');
      const training = await withExistingDb(context, (db) => train(context, db, options));
      printOutput(options.json, training, describe);
    },
  });
}
