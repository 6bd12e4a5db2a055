import type { Document } from 'mongodb';
import { groupBy } from '../support/collections.js';
import { KM_PER_MILE } from '../tlc/fields.js';
import type { ServiceMonth } from '../tlc/months.js';
import { SERVICE_FACTS, SERVICES, type Service } from '../tlc/services.js';
import { UNKNOWN_BOROUGH, type TripEnd, type Zone, type ZoneLookup } from '../tlc/zones.js';
import { PLAUSIBLE_FILTER } from '../transform/rules.js';
import { META, tripsName } from './names.js';
import { VIEW_MARK } from './ownership.js';

export interface View {
  name: string;
  viewOn: string;
  pipeline: Document[];
}

/** A pipeline may have 1,000 stages. With each year nested in a stage of its own, that lasts for centuries. */
function unionOf(months: readonly ServiceMonth[]): Omit<View, 'name'> {
  if (months.length === 0) return { viewOn: META, pipeline: [VIEW_MARK, { $match: { $expr: false } }] };
  const sorted = months.toSorted((a, b) => a.month.localeCompare(b.month) || b.service.localeCompare(a.service));
  const [first, ...later] = [...groupBy(sorted, ({ month }) => month.slice(0, 4)).values()].map((year) => {
    const [coll, ...others] = year.map(tripsName);
    return { coll, pipeline: others.map((name) => ({ $unionWith: { coll: name, pipeline: [] } })) };
  });
  return {
    viewOn: first.coll,
    pipeline: [VIEW_MARK, ...first.pipeline, ...later.map((year) => ({ $unionWith: year }))],
  };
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

function enrichment(zones: ZoneLookup | undefined): Document {
  const inKilometres = (miles: string): Document => ({ $ifNull: [{ $multiply: [miles, KM_PER_MILE] }, '$$REMOVE'] });
  const fields: Document = { distance_km: inKilometres('$trip_distance'), speed_kmh: inKilometres('$speed_mph') };
  for (const end of ['PU', 'DO'] as const) {
    if (!zones) break;
    fields[`${end}Borough`] = zoneProperty(end, zones, 'Borough', UNKNOWN_BOROUGH);
    fields[`${end}Zone`] = zoneProperty(end, zones, 'Zone', '$$REMOVE');
    fields[`${end}_service_zone`] = zoneProperty(end, zones, 'service_zone', '$$REMOVE');
  }
  return { $addFields: fields };
}

function tlcTimeNames(service: Service): Document {
  const prefix = SERVICE_FACTS[service].timePrefix;
  return {
    $addFields: {
      [`${prefix}_pickup_datetime`]: '$pickup_datetime',
      [`${prefix}_dropoff_datetime`]: '$dropoff_datetime',
    },
  };
}

/** None builds on another, since any of the names may belong to a collection of the user's. */
export function viewsOver(months: readonly ServiceMonth[], zones: ZoneLookup | undefined): View[] {
  const view = (name: string, over: readonly ServiceMonth[], ...stages: Document[]): View => {
    const { viewOn, pipeline } = unionOf(over);
    return { name, viewOn, pipeline: [...pipeline, ...stages] };
  };
  return [
    view('processed_trips', months),
    view('plausible_trips', months, { $match: PLAUSIBLE_FILTER }),
    view('enriched_trips', months, enrichment(zones)),
    ...SERVICES.map((service) =>
      view(
        `${service}_trips`,
        months.filter((month) => month.service === service),
        tlcTimeNames(service),
      ),
    ),
  ];
}
