import { fetchShapes, readNamedShapes } from '../extract/shape-files.js';
import { buildZoneIndex, type ZoneIndex } from '../extract/zone-index.js';
import { readZoneShapes, SHAPES_PATH } from '../extract/zone-shapes.js';
import { messageOf } from '../support/errors.js';
import type { Job } from './job.js';

async function fetchOrFallBack(job: Job, kept: string | undefined): Promise<string | undefined> {
  try {
    return await fetchShapes(job);
  } catch (error) {
    job.signal.throwIfAborted();
    const consequence = kept
      ? 'Using those of an earlier run.'
      : 'Months with coordinates load without zone ids; give --zone-shapes FILE, or load them again later.';
    job.log.warn(`No zone shapes could be fetched: ${messageOf(error)} ${consequence}`);
    return kept;
  }
}

/** The shapes of `--zone-shapes`, else the CDN's, else the last ones seen. Local files do not go online if there are last ones. */
export async function obtainShapes(job: Job, { command }: { command: string }): Promise<ZoneIndex | undefined> {
  const named = job.settings.zone_shapes;
  if (named !== null) return buildZoneIndex(await readNamedShapes(named));
  const kept = (await job.downloads.kept(SHAPES_PATH))?.path;
  const path = command === 'load' && kept ? kept : await fetchOrFallBack(job, kept);
  return path === undefined ? undefined : buildZoneIndex(await readZoneShapes(path));
}
