import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Real TLC files and independently computed answers. They are not part of the repository, so their tests are optional. */
export const REAL = fileURLToPath(new URL('../../../shared/tlc/', import.meta.url));
export const hasRealFiles = existsSync(REAL);

export const expectedCounts = () => JSON.parse(readFileSync(`${REAL}expected/counts.json`, 'utf8'));

export function serveRealFiles(cdn) {
  for (const folder of ['misc', 'trip-data']) {
    for (const name of readdirSync(`${REAL}cdn/${folder}`))
      cdn.put(`${folder}/${name}`, readFileSync(`${REAL}cdn/${folder}/${name}`));
  }
}
