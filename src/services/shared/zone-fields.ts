import type { Fields } from '../../tlc/fields.js';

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

/** ClickHouse's copy has a `pickup` that is a point, and many have a `pickup_time` that is only the clock. */
export const timeFallbacks = (end: 'pickup' | 'dropoff'): string[] =>
  ['_timestamp', '_ts', '_dt', '_time', '_date', ''].map((suffix) => end + suffix);
