import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import lockfile from 'proper-lockfile';
import { codeOf } from './errors.js';

const STALE_AFTER_MS = 5000;
const POLL_MS = 50;

/** Runs `action` while no other process does so for `path`. The lock of a killed process lapses in a few seconds. */
export async function withFileLock<T>(path: string, action: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  await mkdir(dirname(path), { recursive: true });
  // What is locked is also checked by hash or rebuilt, so a lock lost to a long pause is no reason to crash.
  const options = { realpath: false, stale: STALE_AFTER_MS, update: 1000, onCompromised: (): void => {} };
  let release: (() => Promise<void>) | undefined;
  while (!release) {
    try {
      release = await lockfile.lock(path, options);
    } catch (error) {
      if (codeOf(error) !== 'ELOCKED') throw error;
      await sleep(POLL_MS, undefined, { signal });
    }
  }
  try {
    return await action();
  } finally {
    await release().catch(() => undefined);
  }
}
