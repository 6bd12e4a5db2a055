import type { Log } from '../support/log.js';
import { withRetries } from '../support/retry.js';
import { explainMongoError } from './errors.js';

export interface Patience {
  seconds: number;
  signal?: AbortSignal;
  log?: Log;
}

/** Repeats an action that is safe to repeat, through a restart or an election of up to `seconds`. */
export function ridingOutOutage<T>(
  { seconds, signal, log }: Patience,
  action: (attempt: number) => Promise<T>,
): Promise<T> {
  let deadline: number | undefined;
  return withRetries(
    {
      mayRetry: () => Date.now() < (deadline ??= Date.now() + seconds * 1000),
      firstDelayMs: 250,
      maxDelayMs: 4000,
      signal,
      onRetry: (error) => log?.warn(`${error.message.split('. ')[0]}. Trying again.`),
    },
    (attempt) =>
      action(attempt).catch((error: unknown) => {
        throw explainMongoError(error);
      }),
  );
}
