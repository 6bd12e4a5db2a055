export type NumericType = 'date' | 'int' | 'double';

interface FieldFacts {
  type: NumericType | 'string';
  /** Other names that the TLC has given the column. Case, spaces and underscores never matter. */
  aliases?: readonly string[];
  required?: boolean;
}

/** The fields read from source files, in the order they are stored. */
export const SOURCE_FIELDS = {
  VendorID: { type: 'int', aliases: ['vendor_name'] },
  pickup_datetime: {
    type: 'date',
    aliases: ['tpep_pickup_datetime', 'lpep_pickup_datetime', 'trip_pickup_datetime'],
    required: true,
  },
  dropoff_datetime: {
    type: 'date',
    aliases: ['tpep_dropoff_datetime', 'lpep_dropoff_datetime', 'trip_dropoff_datetime'],
    required: true,
  },
  passenger_count: { type: 'int' },
  trip_distance: { type: 'double', required: true },
  RatecodeID: { type: 'int', aliases: ['rate_code'] },
  store_and_fwd_flag: { type: 'string', aliases: ['store_and_forward'] },
  PULocationID: { type: 'int' },
  DOLocationID: { type: 'int' },
  pickup_longitude: { type: 'double', aliases: ['start_lon'] },
  pickup_latitude: { type: 'double', aliases: ['start_lat'] },
  dropoff_longitude: { type: 'double', aliases: ['end_lon'] },
  dropoff_latitude: { type: 'double', aliases: ['end_lat'] },
  payment_type: { type: 'int' },
  trip_type: { type: 'int' },
  fare_amount: { type: 'double', aliases: ['fare_amt'] },
  extra: { type: 'double', aliases: ['surcharge'] },
  mta_tax: { type: 'double' },
  tip_amount: { type: 'double', aliases: ['tip_amt'] },
  tolls_amount: { type: 'double', aliases: ['tolls_amt'] },
  ehail_fee: { type: 'double' },
  improvement_surcharge: { type: 'double' },
  total_amount: { type: 'double', aliases: ['total_amt'], required: true },
  congestion_surcharge: { type: 'double' },
  airport_fee: { type: 'double' },
  cbd_congestion_fee: { type: 'double' },
  request_source: { type: 'string' },
} as const satisfies Record<string, FieldFacts>;

export type SourceField = keyof typeof SOURCE_FIELDS;
export type TextField = {
  [F in SourceField]: (typeof SOURCE_FIELDS)[F]['type'] extends 'string' ? F : never;
}[SourceField];
export type NumericField = Exclude<SourceField, TextField>;

export const SOURCE_FIELD_NAMES = Object.keys(SOURCE_FIELDS) as SourceField[];

export const fieldFacts = (field: SourceField): FieldFacts => SOURCE_FIELDS[field];

export const DERIVED_FIELDS = {
  trip_duration_minutes: 'double',
  speed_mph: 'double',
  tip_ratio: 'double',
  distance_segment: 'string',
} as const;

/** What the `enriched_trips` view adds. */
export const ENRICHED_FIELDS = {
  distance_km: 'double',
  speed_kmh: 'double',
  PUBorough: 'string',
  PUZone: 'string',
  PU_service_zone: 'string',
  DOBorough: 'string',
  DOZone: 'string',
  DO_service_zone: 'string',
} as const;

/** Names that this program fills in itself, which no source column may take. */
export const OWN_FIELD_NAMES: readonly string[] = [
  ...['_id', 'service', 'month', 'flags', 'reasons', 'raw', 'weight'],
  ...Object.keys(DERIVED_FIELDS),
  ...Object.keys(ENRICHED_FIELDS),
];

export const KM_PER_MILE = 1.609344;

/** Files from before July 2016 have coordinates in place of the zone ids. */
export const TRIP_ENDS = [
  { zone: 'PULocationID', longitude: 'pickup_longitude', latitude: 'pickup_latitude' },
  { zone: 'DOLocationID', longitude: 'dropoff_longitude', latitude: 'dropoff_latitude' },
] as const satisfies Record<string, SourceField>[];
