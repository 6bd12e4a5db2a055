import { setMaxListeners } from 'node:events';
import { EtlError } from './errors.js';
import type { Log } from './log.js';

/** Inside the ten seconds that Docker gives. Whatever is cut off here, the next run repairs. */
const STOP_DEADLINE_MS = 8000;
/** npm passes on a Ctrl-C that the terminal has already sent to us. */
const ECHO_MS = 500;

/** The first signal asks for a clean stop, and the second ends the process. A parent that hangs up asks for one too. */
export function stopOnSignals(log: Log & { close(): Promise<void> }): AbortSignal {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const giveUp = (): void => {
    log.warn('Not waiting any longer. The next run repairs what is left.');
    void log.close().then(() => process.exit(process.exitCode ?? 1));
  };
  const stop = (): void => {
    if (controller.signal.aborted) return;
    controller.abort(new EtlError('Stopped by a signal before the work was done. Run again to go on.'));
    setTimeout(giveUp, STOP_DEADLINE_MS).unref();
  };
  let firstSignalAt: number | undefined;
  const onSignal = (): void => {
    if (firstSignalAt === undefined) log.warn('Stopping. A second signal stops at once.');
    firstSignalAt ??= Date.now();
    if (Date.now() - firstSignalAt > ECHO_MS) process.exit(1);
    stop();
  };
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal).on('disconnect', stop);
  return controller.signal;
}
