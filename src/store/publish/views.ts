import type { CollectionInfo, Db, Document } from 'mongodb';
import { byMonth, schemasOf, USUAL_SERVICES } from '../../services/index.js';
import type { Schema, ViewSpec } from '../../services/schema.js';
import { groupBy, mapValues, settleAll } from '../../support/collections.js';
import type { Log } from '../../support/log.js';
import { KM_PER_MILE } from '../../tlc/fields.js';
import type { ServiceMonth } from '../../tlc/months.js';
import { UNKNOWN_BOROUGH, type TripEnd, type Zone, type ZoneLookup } from '../../tlc/zones.js';
import { plausibleFilter } from '../../transform/rules.js';
import {
  isOurView,
  listCollections,
  META,
  monthsWithTrips,
  notOurs,
  tripsName,
  VIEW_MARK,
} from '../catalog/collections.js';
import { currentLookup } from '../catalog/zones.js';
import { DURABLE_ON_WIRE } from '../connect/client.js';
import { ignoring, NAMESPACE_EXISTS } from '../connect/errors.js';

export interface View {
  name: string;
  viewOn: string;
  pipeline: Document[];
}

/** A pipeline may have 1,000 stages. With each year nested in a stage of its own, that lasts for centuries. */
function unionOf(months: readonly ServiceMonth[]): Omit<View, 'name'> {
  if (months.length === 0) return { viewOn: META, pipeline: [VIEW_MARK, { $match: { $expr: false } }] };
  const branchOf = (month: ServiceMonth): { coll: string; pipeline: Document[] } => ({
    coll: tripsName(month),
    pipeline: [{ $addFields: { month: month.month } }],
  });
  const join = ([first, ...later]: ReturnType<typeof branchOf>[]): ReturnType<typeof branchOf> => ({
    coll: first.coll,
    pipeline: [...first.pipeline, ...later.map((branch) => ({ $unionWith: branch }))],
  });
  const years = groupBy(months.toSorted(byMonth), ({ month }) => month.slice(0, 4));
  const { coll, pipeline } = join([...years.values()].map((year) => join(year.map(branchOf))));
  return { viewOn: coll, pipeline: [VIEW_MARK, ...pipeline] };
}

/** An array indexed by zone id costs far less per trip than a `$lookup`. */
function zoneProperty(end: TripEnd, zones: ZoneLookup, property: keyof Zone, fallback: string): Document {
  const id = `$${end}LocationID`;
  const byId = Array.from(
    { length: Math.max(...zones.keys()) + 1 },
    (_, index) => zones.get(index)?.[property] ?? null,
  );
  // A negative index would count from the end.
  return { $ifNull: [{ $arrayElemAt: [{ $literal: byId }, { $max: [id, 0] }] }, fallback] };
}

/** The stage that adds the zones' names, and the schema's fields in kilometres. */
function enrichment(schema: Schema, zones: ZoneLookup | undefined): Document {
  const inKilometres = (miles: string): Document => ({
    $ifNull: [{ $multiply: [`$${miles}`, KM_PER_MILE] }, '$$REMOVE'],
  });
  const fields: Document = mapValues(schema.inKilometres ?? {}, inKilometres);
  for (const end of ['PU', 'DO'] as const) {
    if (!zones) break;
    fields[`${end}Borough`] = zoneProperty(end, zones, 'Borough', UNKNOWN_BOROUGH);
    fields[`${end}Zone`] = zoneProperty(end, zones, 'Zone', '$$REMOVE');
    fields[`${end}_service_zone`] = zoneProperty(end, zones, 'service_zone', '$$REMOVE');
  }
  return { $addFields: fields };
}

function viewOf(schema: Schema, spec: ViewSpec, months: readonly ServiceMonth[], zones: ZoneLookup | undefined): View {
  const { viewOn, pipeline } = unionOf(months.filter(({ service }) => spec.services.includes(service)));
  if (spec.plausibleOnly) pipeline.push({ $match: plausibleFilter(schema.rules) });
  if (spec.enriched && (zones || schema.inKilometres)) pipeline.push(enrichment(schema, zones));
  if (spec.synonyms) pipeline.push({ $addFields: mapValues(spec.synonyms, (field) => `$${field}`) });
  return { name: spec.name, viewOn, pipeline };
}

/**
 * None builds on another, since any of the names may belong to a collection of the user's. A service that was never
 * asked for has no view, unless it is among the `existing` ones.
 */
export function viewsOver(
  months: readonly ServiceMonth[],
  zones: ZoneLookup | undefined,
  existing: readonly string[] = [],
): View[] {
  const inUse = new Set([...USUAL_SERVICES, ...months.map(({ service }) => service)]);
  return schemasOf().flatMap((schema) =>
    schema.views
      .filter(({ name, services }) => existing.includes(name) || services.some((service) => inUse.has(service)))
      .map((spec) => viewOf(schema, spec, months, zones)),
  );
}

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
    const ours = collections.filter(isOurView).map(({ name }) => name);
    for (const view of viewsOver(monthsWithTrips(collections), await currentLookup(db), ours)) {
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
