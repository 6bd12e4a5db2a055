import type { Coordinates, Fields } from '../../tlc/fields.js';

/** With the names that BigQuery's, Arrow's and the dbt tutorials' copies have for them. */
export const ZONE_FIELDS = {
  PULocationID: {
    type: 'int',
    aliases: ['pickup_location_id'],
    fallbacks: ['pickup_zone_id', 'pu_zone_id', 'pickup_taxizone_id'],
    range: [1, 265],
    neverZero: true,
  },
  DOLocationID: {
    type: 'int',
    aliases: ['dropoff_location_id'],
    fallbacks: ['dropoff_zone_id', 'do_zone_id', 'dropoff_taxizone_id'],
    range: [1, 265],
    neverZero: true,
  },
} as const satisfies Fields;

export const COORDINATE_FIELDS = {
  pickup_longitude: { type: 'double', aliases: ['start_lon'], fallbacks: ['pickup_lon', 'pickup_long', 'pickup_lng'] },
  pickup_latitude: { type: 'double', aliases: ['start_lat'], fallbacks: ['pickup_lat'] },
  dropoff_longitude: {
    type: 'double',
    aliases: ['end_lon'],
    fallbacks: ['dropoff_lon', 'dropoff_long', 'dropoff_lng'],
  },
  dropoff_latitude: { type: 'double', aliases: ['end_lat'], fallbacks: ['dropoff_lat'] },
} as const satisfies Fields;

export const COORDINATES: readonly Coordinates[] = [
  { zone: 'PULocationID', longitude: 'pickup_longitude', latitude: 'pickup_latitude' },
  { zone: 'DOLocationID', longitude: 'dropoff_longitude', latitude: 'dropoff_latitude' },
];

/** ClickHouse's copy has a `pickup` that is a point, and many have a `pickup_time` that is only the clock. */
export const timeFallbacks = (end: 'pickup' | 'dropoff'): string[] =>
  ['_timestamp', '_ts', '_dt', '_time', '_date', ''].map((suffix) => end + suffix);
