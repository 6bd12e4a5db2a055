#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { codeOf, messageOf } from '../support/errors.js';
import { VERSION } from '../support/package.js';
import { printable, redact } from '../support/redact.js';
import { EXIT, exitCodeOf } from './command.js';
import { registerAsk, registerForget, registerSave } from './commands/ask.js';
import { registerBackfill } from './commands/backfill.js';
import { registerConfig } from './commands/config.js';
import { registerDaemon } from './commands/daemon.js';
import { registerDb } from './commands/db.js';
import { registerDrop } from './commands/drop.js';
import { registerEstimate } from './commands/estimate.js';
import { registerExport } from './commands/export.js';
import { registerLoad } from './commands/load.js';
import { registerPredict } from './commands/predict.js';
import { registerQuery } from './commands/query.js';
import { registerReport } from './commands/report.js';
import { registerRun } from './commands/run.js';
import { registerSample } from './commands/sample.js';
import { registerShell } from './commands/shell.js';
import { registerStatus } from './commands/status.js';
import { registerTrain } from './commands/train.js';
import { registerVerify } from './commands/verify.js';
import { addExamples } from './examples.js';

// In the order of the help. A command imports its heavy modules only when it runs, so that the others start quickly.
const COMMANDS = [
  registerRun,
  registerDaemon,
  registerBackfill,
  registerLoad,
  registerStatus,
  registerQuery,
  registerAsk,
  registerSave,
  registerForget,
  registerShell,
  registerVerify,
  registerDrop,
  registerSample,
  registerEstimate,
  registerTrain,
  registerPredict,
  registerReport,
  registerExport,
  registerDb,
  registerConfig,
];

const printError = (text: string): void => void process.stderr.write(printable(redact(text)));

// A reader that has had enough, such as `head`, is no failure; and a log that nobody reads must not stop a load.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE') return;
  printError(`error: Cannot write the output: ${messageOf(error)}\n`);
  process.once('exit', () => (process.exitCode = EXIT.failed));
});
process.stderr.on('error', () => {});

const program = new Command('taxi-etl')
  .description("Loads New York's taxi trips into MongoDB and keeps them current.")
  .version(VERSION)
  .showHelpAfterError('Add --help to see how it is used.')
  .configureOutput({ writeErr: printError })
  .exitOverride();
for (const register of COMMANDS) register(program);
addExamples(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage;
  } else {
    printError(`error: ${messageOf(error)}\n`);
    process.exitCode = exitCodeOf(error);
  }
}
