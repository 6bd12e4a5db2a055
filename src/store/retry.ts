import type { Context } from '../config/context.js';
import { OutageError } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { withRetries } from '../support/retry.js';
import { explainMongoError } from './errors.js';

export interface Patience {
  seconds: number;
  signal?: AbortSignal;
  log?: Log;
}

export const patienceOf = ({ settings, signal, log }: Context): Patience => ({
  seconds: settings.mongodb_retry_seconds,
  signal,
  log,
});

/** Repeats an action that is safe to repeat, through a restart or an election of up to `seconds`. */
export function ridingOutOutage<T>(
  { seconds, signal, log }: Patience,
  action: (attempt: number) => Promise<T>,
): Promise<T> {
  let deadline: number | undefined;
  let warned = false;
  return withRetries(
    {
      mayRetry: () => Date.now() < (deadline ??= Date.now() + seconds * 1000),
      firstDelayMs: 250,
      maxDelayMs: 4000,
      signal,
      onRetry(error) {
        if (!warned) log?.warn(`${error.message.split('. ')[0]}. Trying again for up to ${seconds} s.`);
        warned = true;
      },
    },
    (attempt) =>
      action(attempt).catch((error: unknown) => {
        throw explainMongoError(error);
      }),
  ).catch((error: unknown) => {
    // The patience is used up, so no caller should wait for the same outage again.
    throw error instanceof OutageError && error.retryable ? new OutageError(error.message) : error;
  });
}
