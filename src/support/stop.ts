import { setMaxListeners } from 'node:events';
import { EtlError } from './errors.js';
import type { Log } from './log.js';

/** Inside the ten seconds that Docker gives. Whatever is cut off here, the next run repairs. */
export const STOP_DEADLINE_MS = 8000;
/** npm passes on a Ctrl-C that the terminal has already sent to us. */
const ECHO_MS = 500;

/** The first signal asks for a clean stop, and the second ends the process. */
export function stopOnSignals(log: Log): AbortSignal {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let stoppingSince: number | undefined;
  const stop = (): void => {
    if (stoppingSince !== undefined) return;
    stoppingSince = Date.now();
    log.warn('Stopping. A second signal stops at once.');
    controller.abort(new EtlError('Stopped by a signal before the work was done. Run again to go on.'));
    setTimeout(() => process.exit(process.exitCode ?? 1), STOP_DEADLINE_MS).unref();
  };
  const onSignal = (): void => (Date.now() - (stoppingSince ?? Infinity) > ECHO_MS ? process.exit(1) : stop());
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  return controller.signal;
}
