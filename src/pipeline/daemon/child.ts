// One `run` of the daemon, in a process of its own: all its memory goes back to the system when it ends,
// and no crash of it can take the daemon down.
import { once } from 'node:events';
import { withContext } from '../../config/context.js';
import type { Settings } from '../../config/schema.js';
import { messageOf } from '../../support/errors.js';
import { failuresOf } from '../reporter.js';
import { run } from '../run.js';
import { notify } from '../notify.js';
import type { RunSummary } from './run-in-child.js';

const [settings] = (await once(process, 'message')) as [Settings];
// The daemon asks for a stop by hanging up, which also happens if it is killed.
const onHangUp = (): boolean => process.emit('SIGTERM');
process.on('disconnect', onHangUp);

const summary = await withContext(settings, 'taxi-etl', async (context): Promise<RunSummary> => {
  try {
    const { run: record } = await run(context);
    return { failures: failuresOf(record), months: record.months };
  } catch (error) {
    context.log.error(messageOf(error));
    await notify(context, 'failure', `taxi-etl run failed: ${messageOf(error)}`);
    return { failures: [messageOf(error)], months: [] };
  }
});
process.off('disconnect', onHangUp);
if (process.connected) process.send?.(summary, () => process.disconnect());
