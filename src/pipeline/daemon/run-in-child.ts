import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Context } from '../../config/context.js';
import type { MonthOutcome } from '../../store/runs.js';
import { messageOf } from '../../support/errors.js';
import { notify } from '../notify.js';

export interface RunSummary {
  failures: string[];
  months: MonthOutcome[];
}

/** Never throws. A run reports its own failures; only its death is reported from here. */
export async function runInChild(context: Context): Promise<RunSummary> {
  const { settings, signal, log } = context;
  let summary: RunSummary | undefined;
  let ending: string;
  const child = fork(new URL('./child.js', import.meta.url), { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const hangUp = (): void => void (child.connected && child.disconnect());
  signal.addEventListener('abort', hangUp);
  try {
    child.on('message', (message: RunSummary) => (summary = message));
    // Over the channel, because arguments are visible to every user of the machine.
    child.send(settings, () => {});
    const [[code, killedBy]] = (await Promise.all([once(child, 'exit'), once(child, 'disconnect')])) as [
      number,
      string | null,
    ][];
    ending = killedBy ? `killed by ${killedBy}` : `exit code ${code}`;
  } catch (error) {
    ending = messageOf(error);
  } finally {
    signal.removeEventListener('abort', hangUp);
  }
  if (summary || signal.aborted) return summary ?? { failures: [], months: [] };

  const failure = `The run died (${ending}), perhaps for lack of memory. The next run repairs what it left.`;
  log.error(failure);
  await notify(context, 'failure', failure, { months: [], errors: [failure] });
  return { failures: [failure], months: [] };
}
