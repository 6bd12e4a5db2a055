import { messageOf, UsageError } from '../support/errors.js';
import type { CdnClient } from './cdn/client.js';
import type { Downloads } from './cdn/downloads.js';
import { readZoneShapes, SHAPES_PATH, type ZoneShape } from './zone-shapes.js';

export const readNamedShapes = (path: string): Promise<ZoneShape[]> =>
  readZoneShapes(path).catch((error: unknown) => {
    throw new UsageError(`Cannot use ${path} for --zone-shapes: ${messageOf(error)}`);
  });

/** Returns the path of the download. */
export async function fetchShapes({ cdn, downloads }: { cdn: CdnClient; downloads: Downloads }): Promise<string> {
  const edition = await cdn.probe(SHAPES_PATH);
  const download = edition && (await downloads.fetch(SHAPES_PATH, edition, readZoneShapes));
  if (!download) throw new Error(`${cdn.urlOf(SHAPES_PATH)} does not exist.`);
  return download.path;
}
