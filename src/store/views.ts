import type { CollectionInfo, Db } from 'mongodb';
import { settleAll } from '../support/collections.js';
import type { Log } from '../support/log.js';
import { DURABLE_ON_WIRE } from './client.js';
import { ignoring, NAMESPACE_EXISTS } from './errors.js';
import { isOurView, listCollections, monthsWithTrips, notOurs } from './ownership.js';
import { viewsOver, type View } from './view-pipelines.js';
import { currentLookup } from './zones.js';

const MAX_ROUNDS = 10;

const isCurrent = ({ viewOn, pipeline }: View, { options }: CollectionInfo): boolean =>
  JSON.stringify([viewOn, pipeline]) === JSON.stringify([options?.viewOn, options?.pipeline]);

/** `collMod` swaps a definition in one step, so a reader never finds the view missing. */
async function writeView(db: Db, { name, viewOn, pipeline }: View, exists: boolean): Promise<void> {
  await db
    .command({ [exists ? 'collMod' : 'create']: name, viewOn, pipeline, writeConcern: DURABLE_ON_WIRE })
    .catch(ignoring(NAMESPACE_EXISTS));
}

/**
 * Makes the views cover the months that have trips now. Another loader may overwrite them from an older
 * listing, so everyone looks again after writing, and the last to write leaves them right.
 */
export async function refreshViews(db: Db, log?: Log): Promise<void> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const collections = await listCollections(db);
    const outdated: Promise<void>[] = [];
    for (const view of viewsOver(monthsWithTrips(collections), await currentLookup(db))) {
      const existing = collections.find(({ name }) => name === view.name);
      if (existing && !isOurView(existing)) {
        if (round === 0) log?.warn(`The view ${view.name} is left out: ${notOurs(db, view.name).message}`);
      } else if (!existing || !isCurrent(view, existing)) {
        outdated.push(writeView(db, view, existing !== undefined));
      }
    }
    if (outdated.length === 0) return;
    await settleAll(outdated);
  }
}
