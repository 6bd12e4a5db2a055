import type { Context } from '../../config/context.js';
import { openState } from '../../state/state.js';
import { EtlError, messageOf } from '../../support/errors.js';
import { CdnClient } from '../cdn/client.js';
import { Downloads } from '../cdn/downloads.js';
import { readZoneShapes } from './shapes.js';

export const SHAPES_PATH = 'misc/taxi_zones.zip';

const STALL_SECONDS = 4;
const DOWNLOAD_MS = 20_000;

type AskCdn = 'always' | 'if_missing' | 'never';

/** The path of `--zone-shapes`, else of the CDN's file or an earlier download of it. */
export async function findShapes(context: Context, downloads: Downloads, ask: AskCdn): Promise<string | undefined> {
  if (context.settings.zone_shapes !== null) return context.settings.zone_shapes;
  const kept = (await downloads.kept(SHAPES_PATH))?.path;
  if (ask === 'never' || (kept && ask === 'if_missing')) return kept;
  try {
    return await downloads.fetchCurrent(SHAPES_PATH, readZoneShapes);
  } catch (error) {
    if (!kept || context.signal.aborted) throw error;
    context.log.warn(`No zone shapes could be fetched: ${messageOf(error)} Using those of an earlier run.`);
    return kept;
  }
}

/** For work that can do without the shapes: the CDN gets one try, and must answer within `answerMs`. */
export async function findShapesQuickly(context: Context, ask: AskCdn, answerMs: number): Promise<string | undefined> {
  // Plain timers, because Node 20 may collect a timeout signal that only `AbortSignal.any` refers to.
  const tooLate = new AbortController();
  const giveUp = (): void => tooLate.abort(new EtlError('the source took too long.'));
  const answerTimer = setTimeout(giveUp, answerMs);
  const downloadTimer = setTimeout(giveUp, DOWNLOAD_MS);
  const download_stall_seconds = Math.min(context.settings.download_stall_seconds, STALL_SECONDS);
  const hurried: Context = {
    ...context,
    settings: { ...context.settings, download_attempts: 1, download_stall_seconds },
    signal: AbortSignal.any([context.signal, tooLate.signal]),
    onStep: () => clearTimeout(answerTimer),
  };
  const cdn = new CdnClient(hurried);
  try {
    const state = openState(context.settings.state_dir, context.log);
    return await findShapes(hurried, new Downloads(hurried, cdn, state), ask);
  } finally {
    clearTimeout(answerTimer);
    clearTimeout(downloadTimer);
    await cdn.close();
  }
}
