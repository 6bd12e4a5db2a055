import type { Document } from 'mongodb';
import { groupBy } from '../../support/collections.js';
import type { Selection } from '../../tlc/batch.js';
import { HOUR_MS } from '../../tlc/time.js';
import { boroughOf, type ZoneLookup } from '../../tlc/zones.js';
import type { TripValues } from '../../transform/derive.js';
import { Spread } from './measures.js';
import { groupTrips, having } from './pipelines.js';
import type { Presentation, ResultDocument } from './result.js';
import { Tally } from './tally.js';

// What the two hourly results share. They differ only in which hours a trip counts for.

export type HourlyState = { hours: Tally<{ tip: Spread }>; payments: Tally; pickups: Tally };

export const createHourly = (): HourlyState => ({
  hours: new Tally(['number'], { tip: new Spread() }),
  payments: new Tally(['number', 'number']),
  pickups: new Tally(['number', 'number']),
});

/** `hour` counts hours since 1970. */
export function countInHour(
  { hours, payments, pickups }: HourlyState,
  rows: Selection,
  hour: Float64Array,
  trips: TripValues,
): void {
  hours.add(rows, [hour], { tip: trips.tip_amount });
  payments.add(rows, [hour, trips.payment_type]);
  pickups.add(rows, [hour, trips.PULocationID]);
}

/** Written out, not built with `zoneFields`: a year has over a million of these. */
function zoneShare(
  PULocationID: number,
  trips: number,
  percent: number,
  zones: ZoneLookup | undefined,
): ResultDocument {
  if (!zones) return { PULocationID, trips, percent };
  const PUZone = zones.get(PULocationID)?.Zone;
  const PUBorough = boroughOf(zones, PULocationID);
  return PUZone === undefined
    ? { PULocationID, PUBorough, trips, percent }
    : { PULocationID, PUZone, PUBorough, trips, percent };
}

export function hourlyDocuments({ hours, payments, pickups }: HourlyState, { zones }: Presentation): ResultDocument[] {
  const paymentsByHour = groupBy(payments.byTrips(), (cell) => payments.key(cell));
  const pickupsByHour = groupBy(pickups.byKey(), (cell) => pickups.key(cell));
  return hours.byKey().map((cell) => {
    const hour = hours.key(cell);
    const trips = hours.trips.of(cell);
    const topPayment = paymentsByHour.get(hour)?.[0];
    return {
      hour: new Date(hour * HOUR_MS),
      trips,
      avg_tip: hours.measures.tip.mean(cell),
      stddev_tip: hours.measures.tip.stddev(cell),
      top_payment_type: topPayment === undefined ? null : payments.key(topPayment, 1),
      pickup_zones: (pickupsByHour.get(hour) ?? []).map((zoneCell) => {
        const zoneTrips = pickups.trips.of(zoneCell);
        return zoneShare(pickups.key(zoneCell, 1), zoneTrips, (100 * zoneTrips) / trips, zones);
      }),
    };
  });
}

/** `$facet` would cap the output at one document, so the three groupings run one after another and are then joined. */
export function recountHours(tripsWithHour: Document[], collection: string): Document[] {
  const also = (pipeline: Document[]): Document => ({
    $unionWith: { coll: collection, pipeline: [...tripsWithHour, ...pipeline] },
  });
  const share = { $multiply: [100, { $divide: ['$$this.trips', '$trips'] }] };
  return [
    ...tripsWithHour,
    ...groupTrips({ hour: '$hour' }, { avg_tip: { $avg: '$tip_amount' }, stddev_tip: { $stdDevPop: '$tip_amount' } }),
    also([
      having('payment_type'),
      ...groupTrips({ hour: '$hour', type: '$payment_type' }),
      { $group: { _id: '$hour', top_payment_type: { $top: { sortBy: { trips: -1, type: 1 }, output: '$type' } } } },
    ]),
    also([
      having('PULocationID'),
      ...groupTrips({ hour: '$hour', PULocationID: '$PULocationID' }),
      { $group: { _id: '$hour', pickup_zones: { $push: { PULocationID: '$PULocationID', trips: '$trips' } } } },
    ]),
    { $group: { _id: { $ifNull: ['$hour', '$_id'] }, joined: { $mergeObjects: '$$ROOT' } } },
    { $replaceWith: { $mergeObjects: [{ top_payment_type: null, pickup_zones: [] }, '$joined'] } },
    { $set: { pickup_zones: { $sortArray: { input: '$pickup_zones', sortBy: { PULocationID: 1 } } } } },
    {
      $set: {
        pickup_zones: { $map: { input: '$pickup_zones', in: { $mergeObjects: ['$$this', { percent: share }] } } },
      },
    },
    { $unset: '_id' },
  ];
}
