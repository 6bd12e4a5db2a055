import { readZoneLookup } from '../extract/zone-lookup.js';
import { refreshViews } from '../store/views.js';
import { currentLookup, saveZones } from '../store/zones.js';
import { messageOf, UsageError } from '../support/errors.js';
import { toLookup, type ZoneLookup } from '../tlc/zones.js';
import { patiently, type Job } from './job.js';

const LOOKUP_PATH = 'misc/taxi_zone_lookup.csv';

export async function readNamedLookup(path: string): Promise<ZoneLookup> {
  try {
    return toLookup(await readZoneLookup(path));
  } catch (error) {
    throw new UsageError(`Cannot use ${path} for --zones: ${messageOf(error)}`);
  }
}

async function fetchLookup({ cdn, downloads }: Job): Promise<ZoneLookup> {
  const edition = await cdn.probe(LOOKUP_PATH);
  const download = edition && (await downloads.fetch(LOOKUP_PATH, edition, readZoneLookup));
  if (!download) throw new Error(`${cdn.urlOf(LOOKUP_PATH)} does not exist.`);
  return toLookup(await readZoneLookup(download.path));
}

async function fetchOrFallBack(job: Job, stored: ZoneLookup | undefined): Promise<ZoneLookup | undefined> {
  try {
    return await fetchLookup(job);
  } catch (error) {
    job.signal.throwIfAborted();
    const kept = stored ? undefined : await job.downloads.kept(LOOKUP_PATH);
    const earlier = kept ? toLookup(await readZoneLookup(kept.path)) : stored;
    const consequence = earlier
      ? 'Using the one from an earlier run.'
      : 'Months load without zone names and borough_flows; give --zones FILE, or load them again later.';
    job.log.warn(`No zone lookup could be fetched: ${messageOf(error)} ${consequence}`);
    return earlier;
  }
}

/** The lookup of `--zones`, else the CDN's, else the last one seen. Local files do not go online if there is a last one. */
export async function obtainZones(
  job: Job,
  named: ZoneLookup | undefined,
  { command, dryRun }: { command: string; dryRun?: boolean },
): Promise<ZoneLookup | undefined> {
  const { db } = job.store;
  const stored = await patiently(job, () => currentLookup(db));
  const zones = named ?? (command === 'load' && stored ? stored : await fetchOrFallBack(job, stored));
  if (zones && !dryRun) await patiently(job, () => saveZones(db, zones).then(() => refreshViews(db)));
  return zones;
}
