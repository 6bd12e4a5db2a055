export const at = (wallTime) => new Date(`${wallTime.replace(' ', 'T')}Z`);

/** A clean yellow trip of 2024-01, as a row of a source file. */
export const trip = (changes = {}) => ({
  VendorID: 2,
  tpep_pickup_datetime: at('2024-01-15 10:00:00'),
  tpep_dropoff_datetime: at('2024-01-15 10:12:00'),
  passenger_count: 1,
  trip_distance: 2.5,
  RatecodeID: 1,
  store_and_fwd_flag: 'N',
  PULocationID: 2,
  DOLocationID: 13,
  payment_type: 1,
  fare_amount: 14,
  tip_amount: 4,
  tolls_amount: 0,
  total_amount: 20,
  ...changes,
});

export const between = (pickup, dropoff) => ({ tpep_pickup_datetime: at(pickup), tpep_dropoff_datetime: at(dropoff) });
