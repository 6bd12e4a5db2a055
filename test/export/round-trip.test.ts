import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Bool } from 'apache-arrow';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { rowsToParquet } from '../../scripts/synthetic/parquet.js';
import { rowsOf, toCsv } from '../support/files.js';
import { at, between, trip } from '../support/rows.js';
import { createWorld } from '../support/world.js';

const TEXTS = ['=1+1', "'=1+1", "'plain", '-5', '@home', 'a,b;c "d"\r\ne', 'Café 東京 🚕', '007', null];

const AWKWARD = [
  // Rejected, so that the ids of the others do not start at zero.
  trip({
    request_source: null,
    '=lane': 'x',
    shared: 1,
    booked_at: at('2024-01-15 09:00:00'),
    score: 3,
    plausible: 'no',
    trip_distance: 0,
  }),
  ...TEXTS.map((text, row) =>
    trip({ request_source: text, '=lane': text, shared: [1, 0, null][row % 3], score: row, plausible: 'yes' }),
  ),
  trip({ ...between('2024-01-31 23:59:59.999', '2924-02-29 00:00:00.010'), booked_at: at('1969-12-31 23:59:59.500') }),
  trip({ fare_amount: -0, tip_amount: 1e-7, tolls_amount: 1e21, total_amount: 0.1 + 0.2, passenger_count: null }),
  trip({ PULocationID: null, DOLocationID: 900, payment_type: 77, store_and_fwd_flag: null, passenger_count: 0 }),
];

let world;

beforeAll(async () => {
  world = await createWorld();
  world.publish('yellow', '2024-01', rowsToParquet(AWKWARD, { types: { shared: new Bool() } }));
  world.publish('green', '2024-01', 400);
  // Another layout in the same file, and a clock change.
  world.publish('yellow', '2024-03', [
    trip({ ...between('2024-03-10 01:55:00', '2024-03-10 03:05:00'), cbd_congestion_fee: 0.75 }),
  ]);
  await world.ok('backfill', '2024-01');
  await world.ok('backfill', '2024-03', '--service', 'yellow');
});
afterAll(() => world.close());

/** With their BSON types. */
const tripsOf = ({ db }) =>
  db.collection('processed_trips').find({}, { promoteValues: false }).sort({ _id: 1 }).toArray();

test.for(['parquet', 'csv'])(
  'load takes an export as %s back to the same trips',
  async (format, { onTestFinished }) => {
    const other = await createWorld();
    onTestFinished(() => other.close());
    await world.ok('export', '--format', format, '--out', other.dir);
    await other.ok('load', ...readdirSync(other.dir).map((name) => join(other.dir, name)));

    const trips = await tripsOf(world);
    expect(trips.filter(({ service }) => service === 'yellow')).toHaveLength(AWKWARD.length);
    expect(await tripsOf(other)).toEqual(trips);
    expect(await other.count('rejected_trips')).toBe(0);
    expect((await other.load('green', '2024-01')).unknown_columns).toEqual([]);
  },
);

test("in an older release's export, plausible is the user's column", async () => {
  const derived = { trip_duration_minutes: 12, speed_mph: 10, tip_ratio: 0.1, distance_segment: 'short' };
  const row = trip({ _id: 1202401000000000, service: 'yellow', ...derived, plausible: 'yes' });
  expect(await rowsOf(toCsv([row]))).toMatchObject([{ source_plausible: 'yes' }]);
});
