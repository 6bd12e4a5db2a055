import { buildZoneIndex, type ZoneIndex } from '../../extract/zones/grid.js';
import { readZoneLookup } from '../../extract/zones/lookup.js';
import { fetchShapes, readNamedShapes, readZoneShapes, SHAPES_PATH } from '../../extract/zones/shapes.js';
import type { SourceFacts } from '../../plan/month-plan.js';
import type { Load } from '../../store/catalog/loads.js';
import { currentLookup } from '../../store/catalog/zones.js';
import { patiently } from '../../store/connect/errors.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { toLookup, type ZoneLookup } from '../../tlc/zones.js';
import type { With } from './job.js';

const LOOKUP_PATH = 'misc/taxi_zone_lookup.csv';

type Tools = With<'cdn' | 'downloads'>;

export async function readNamedLookup(path: string): Promise<ZoneLookup> {
  try {
    return toLookup(await readZoneLookup(path));
  } catch (error) {
    throw new UsageError(`Cannot use ${path} for --zones: ${messageOf(error)}`);
  }
}

async function fetchLookup({ cdn, downloads }: Tools): Promise<ZoneLookup> {
  const edition = await cdn.probe(LOOKUP_PATH);
  const download = edition && (await downloads.fetch(LOOKUP_PATH, edition, readZoneLookup));
  if (!download) throw new Error(`${cdn.urlOf(LOOKUP_PATH)} does not exist.`);
  return toLookup(await readZoneLookup(download.path));
}

async function lookupOrKept(job: Tools, stored: ZoneLookup | undefined): Promise<ZoneLookup | undefined> {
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

/** The CDN's lookup, else the last one seen. */
async function obtainLookup(job: Tools, staysOffline: boolean): Promise<ZoneLookup | undefined> {
  const { db } = job.store;
  const stored = await patiently(job, () => currentLookup(db));
  return staysOffline && stored ? stored : lookupOrKept(job, stored);
}

async function shapesOrKept(job: Tools, kept: string | undefined): Promise<string | undefined> {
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

/** The shapes of `--zone-shapes`, else the CDN's, else the last ones seen. */
async function obtainShapes(job: Tools, staysOffline: boolean): Promise<ZoneIndex | undefined> {
  const named = job.settings.zone_shapes;
  if (named !== null) return buildZoneIndex(await readNamedShapes(named));
  const kept = (await job.downloads.kept(SHAPES_PATH))?.path;
  const path = staysOffline && kept ? kept : await shapesOrKept(job, kept);
  return path === undefined ? undefined : buildZoneIndex(await readZoneShapes(path));
}

/** Each is fetched when first asked for, so that a run with nothing to do fetches nothing. Neither is stored by that. */
export interface ZoneSource {
  lookup(): Promise<ZoneLookup | undefined>;
  shapes(): Promise<ZoneIndex | undefined>;
  /** Whether what the month was loaded without can be had now. */
  remediesFor(load: Load | undefined): Promise<SourceFacts>;
}

/** With `staysOffline`, as for local files, the CDN is asked only for what was never seen. */
export function createZoneSource(tools: Tools, named: ZoneLookup | undefined, staysOffline: boolean): ZoneSource {
  let lookup = named && Promise.resolve<ZoneLookup | undefined>(named);
  let shapes: Promise<ZoneIndex | undefined> | undefined;
  const zones: ZoneSource = {
    lookup: () => (lookup ??= obtainLookup(tools, staysOffline)),
    shapes: () => (shapes ??= obtainShapes(tools, staysOffline)),
    remediesFor: async (load) => ({
      hasShapes: load?.lacks_zone_shapes && (await zones.shapes()) !== undefined,
      hasLookup: load && load.lookup_id === undefined && (await zones.lookup()) !== undefined,
    }),
  };
  return zones;
}
