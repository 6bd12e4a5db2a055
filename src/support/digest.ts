import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';

/** The SHA-256 of the files' bytes, one after another. */
export async function sha256OfFiles(paths: readonly string[], signal?: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  // A stream's new buffer for each chunk would set off full garbage collections.
  const buffer = Buffer.allocUnsafeSlow(1 << 20);
  for (const path of paths) {
    const file = await open(path);
    try {
      for (let { bytesRead } = await file.read(buffer); bytesRead > 0; { bytesRead } = await file.read(buffer)) {
        signal?.throwIfAborted();
        hash.update(buffer.subarray(0, bytesRead));
      }
    } finally {
      await file.close();
    }
  }
  return hash.digest('hex');
}

/** A short name for a JSON value, to tell whether it has changed. */
export const fingerprint = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);
