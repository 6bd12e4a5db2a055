import { Argument, type Command } from 'commander';
import { embeddedUri, startEmbedded, stopEmbedded } from '../../store/embedded/server.js';
import { EtlError } from '../../support/errors.js';
import { defineAction } from '../command.js';
import { printJson, printLines } from '../output/print.js';

const ACTIONS = ['start', 'stop', 'uri'] as const;

export function registerDb(program: Command): void {
  const command = program
    .command('db')
    .description('start or stop the embedded MongoDB, or print its URI')
    .addArgument(new Argument('<action>', 'what to do').choices(ACTIONS));
  defineAction<object, [(typeof ACTIONS)[number]]>(command, {
    flags: ['database', 'state_dir'],
    async run(context, { json }, action) {
      if (action === 'stop') {
        const stopped = await stopEmbedded(context);
        return json
          ? printJson({ stopped })
          : printLines(`The embedded MongoDB ${stopped ? 'has stopped' : 'is not running'}.`);
      }
      const server = await (action === 'start' ? startEmbedded(context) : embeddedUri(context));
      if (server === undefined)
        throw new EtlError('The embedded MongoDB is not running. Start it with `taxi-etl db start`.');
      const uri = `${server}/${context.settings.database}`;
      return json ? printJson({ uri }) : printLines(uri);
    },
  });
}
