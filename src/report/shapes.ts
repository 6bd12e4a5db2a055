import type { Context } from '../config/context.js';
import { CdnClient } from '../extract/cdn/client.js';
import { Downloads, type Download } from '../extract/cdn/downloads.js';
import { readZoneShapes, SHAPES_PATH, type ZoneShape } from '../extract/zone-shapes.js';
import { openState } from '../state/state.js';
import { messageOf } from '../support/errors.js';

/** The page can do without a map, so nobody is kept waiting for one. */
const PATIENCE = { stallSeconds: 4, totalMs: 20_000 };

async function keptOrFetched({ settings, signal, ...context }: Context): Promise<Download> {
  const download_stall_seconds = Math.min(settings.download_stall_seconds, PATIENCE.stallSeconds);
  const hurried = {
    ...context,
    settings: { ...settings, download_attempts: 1, download_stall_seconds },
    signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE.totalMs)]),
  };
  const cdn = new CdnClient(hurried);
  try {
    const downloads = new Downloads(hurried, cdn, openState(settings.state_dir, context.log));
    const kept = await downloads.kept(SHAPES_PATH);
    if (kept) return kept;
    const edition = await cdn.probe(SHAPES_PATH);
    const fetched = edition && (await downloads.fetch(SHAPES_PATH, edition, readZoneShapes));
    if (!fetched) throw new Error(`${cdn.urlOf(SHAPES_PATH)} does not exist.`);
    return fetched;
  } finally {
    await cdn.close();
  }
}

/** The shapes of an earlier download, else the CDN's, else none and a warning. */
export async function findShapes(context: Context): Promise<ZoneShape[] | undefined> {
  try {
    return await readZoneShapes((await keptOrFetched(context)).path);
  } catch (error) {
    context.signal.throwIfAborted();
    context.log.warn(`Pickups are shown as bars, because there are no zone shapes for a map: ${messageOf(error)}`);
    return undefined;
  }
}
