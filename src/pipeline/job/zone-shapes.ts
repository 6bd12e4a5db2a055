// Keeps the collection `zone_shapes`. No month depends on it, so nothing here may fail a job or keep it waiting.
import type { Db } from 'mongodb';
import type { Context } from '../../config/context.js';
import { CdnClient } from '../../extract/cdn/client.js';
import { Downloads } from '../../extract/cdn/downloads.js';
import { toGeoJson } from '../../extract/zones/geojson.js';
import { readZoneShapes, SHAPES_PATH } from '../../extract/zones/shapes.js';
import { openState } from '../../state/state.js';
import { notOurs } from '../../store/catalog/collections.js';
import type { Run } from '../../runs/record.js';
import {
  findStoredShapes,
  lastFailedSearch,
  recordFailedSearch,
  renameShapes,
  storeShapes,
  ZONE_SHAPES,
} from '../../store/catalog/zone-shapes.js';
import { sha256OfFiles } from '../../support/digest.js';
import { EtlError, messageOf } from '../../support/errors.js';
import { silentProgress } from '../../support/progress.js';
import { DAY_MS } from '../../tlc/time.js';

const PATIENCE_MS = { answer: 2000, download: 20_000 };

/** An earlier download, else one quiet and hurried try at the CDN. */
async function keptOrFetched({ settings, log, signal }: Context, mayGoOnline: boolean): Promise<string | undefined> {
  const patience = new AbortController();
  const allow = (ms: number): NodeJS.Timeout =>
    setTimeout(() => patience.abort(new EtlError('the source took too long.')), ms);
  const hurried = {
    settings: { ...settings, download_attempts: 1 },
    log: { ...log, info: log.debug, warn: log.debug },
    progress: silentProgress(),
    signal: AbortSignal.any([signal, patience.signal]),
  };
  const cdn = new CdnClient(hurried);
  const downloads = new Downloads(hurried, cdn, openState(settings.state_dir, hurried.log));
  const kept = await downloads.kept(SHAPES_PATH);
  if (kept || !mayGoOnline) return kept?.path;
  let timer = allow(PATIENCE_MS.answer);
  try {
    const edition = await cdn.probe(SHAPES_PATH);
    clearTimeout(timer);
    timer = allow(PATIENCE_MS.download);
    const download = edition && (await downloads.fetch(SHAPES_PATH, edition, readZoneShapes));
    if (!download) throw new EtlError(`${cdn.urlOf(SHAPES_PATH)} does not exist.`);
    return download.path;
  } finally {
    clearTimeout(timer);
    await cdn.close();
  }
}

/** Stores the shapes of `--zone-shapes` unless they are there, and else any that can be had if there are none. */
export async function ensureZoneShapes(
  context: Context,
  db: Db,
  maySearch: (lastFailure?: Date) => boolean = () => true,
): Promise<void> {
  const named = context.settings.zone_shapes;
  const stored = await findStoredShapes(db);
  if (stored.kind === 'not_ours') throw notOurs(db, ZONE_SHAPES);
  const hashOf = (path: string): Promise<string> => sha256OfFiles([path], context.signal);
  if (stored.kind === 'stored' && (named === null || (await hashOf(named)) === stored.source_sha256))
    return renameShapes(db, stored);

  const lastFailure = await lastFailedSearch(db);
  try {
    const path = named ?? (await keptOrFetched(context, maySearch(lastFailure)));
    if (path === undefined) return;
    const outlines = (await readZoneShapes(path)).map((shape) => ({
      LocationID: shape.id,
      geometry: toGeoJson(shape),
    }));
    await storeShapes(db, outlines, await hashOf(path));
  } catch (error) {
    if (!context.signal.aborted) await recordFailedSearch(db);
    throw error;
  }
}

/**
 * After a job that went well. An idle run asks a source without shapes again once a day. `load` asks only once, and not
 * at all if it was given a lookup, since it then needs no network.
 */
export async function addZoneShapes(context: Context, db: Db, { command, months, errors }: Run): Promise<void> {
  const has = (wanted: string): boolean => months.some(({ outcome }) => outcome === wanted);
  if (command === 'drop' || errors.length > 0 || has('failed') || !(has('loaded') || has('up_to_date'))) return;
  const maySearch = (lastFailure?: Date): boolean =>
    command === 'load'
      ? !lastFailure && context.settings.zones === null
      : !lastFailure || has('loaded') || Date.now() - Number(lastFailure) > DAY_MS;
  await ensureZoneShapes(context, db, maySearch).catch((error: unknown) =>
    context.log[context.settings.zone_shapes === null ? 'debug' : 'warn'](
      `${ZONE_SHAPES} is not filled: ${messageOf(error)}`,
    ),
  );
}
