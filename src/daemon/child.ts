// One `run` of the daemon, in a process of its own: all its memory goes back to the system when it ends,
// and no crash of it can take the daemon down.
import { once } from 'node:events';
import { withContext, type Context } from '../config/context.js';
import type { Settings } from '../config/schema.js';
import { run } from '../pipeline/commands/run.js';
import { tellOutcome } from '../runs/failure-alerts.js';
import { failuresOf } from '../runs/journal.js';
import { newRun, type Run } from '../runs/record.js';
import { messageOf } from '../support/errors.js';
import { collectGarbageLessOften } from '../support/processes.js';
import type { Progress } from '../support/progress.js';
import { redact } from '../support/redact.js';
import type { ChildMessage } from './supervise.js';

const TELL_EVERY_MS = 200;

/** Tells the daemon of each step that is done, and of each bar that has moved. No timer does, so a run that hangs falls silent. */
function reportingProgress(context: Context): Context {
  let toldAt = -Infinity;
  const onStep = (pauseMs = 0): void => {
    if (!process.connected || (pauseMs === 0 && performance.now() - toldAt < TELL_EVERY_MS)) return;
    toldAt = performance.now();
    process.send?.({ kind: 'progress', pauseMs } satisfies ChildMessage, () => {});
  };
  const start: Progress['start'] = (label, unit) => {
    const task = context.progress.start(label, unit);
    let reached = 0;
    return {
      update(done, total) {
        if (done !== reached) onStep();
        reached = done;
        task.update(done, total);
      },
      finish: () => task.finish(),
    };
  };
  return { ...context, onStep, progress: { ...context.progress, start } };
}

collectGarbageLessOften();
// The daemon asks for a stop by hanging up, which also happens if it is killed. It may have done so already.
const [settings] = process.connected
  ? ((await Promise.race([once(process, 'message'), once(process, 'disconnect')])) as [Settings?])
  : [];
if (!settings || !process.connected) process.exit();

const record = await withContext(settings, 'taxi-etl', async (context): Promise<Run> => {
  try {
    return (await run(reportingProgress(context))).run;
  } catch (error) {
    context.log.error(messageOf(error));
    const failed: Run = { ...newRun('run', settings.service), status: 'failed', errors: [redact(messageOf(error))] };
    await tellOutcome(context, failed);
    return failed;
  }
});
const summary = { failures: failuresOf(record), months: record.months };
// With no listener left, the channel no longer keeps this process alive.
process.removeAllListeners('disconnect');
if (process.connected)
  process.send?.({ kind: 'done', summary } satisfies ChildMessage, () => process.connected && process.disconnect());
