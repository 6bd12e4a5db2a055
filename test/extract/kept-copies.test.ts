import { gzipSync } from 'node:zlib';
import * as arrow from 'apache-arrow';
import { expect, test } from 'vitest';
import { rowsToParquet, tableToParquet } from '../../scripts/synthetic/parquet.js';
import { meantType } from '../../src/extract/parquet/recorded-types.js';
import { read, readPath, rowsOf, saveFolder, toCsv } from '../support/files.js';
import { at } from '../support/rows.js';

const NAME = 'fhvhv_2023-05.csv';
const TIME = '2023-05-15 08:00:00';
const vector = (value, type) => arrow.vectorFromArray([value], type);
const csv = (header, line) => `${header}\n${`${line}\n`.repeat(3)}`;
const withTimes = (header, values) =>
  csv(`pickup_datetime,dropoff_datetime,${header}`, `${TIME},2023-05-15 08:15:00,${values}`);

const parquet = (columns) =>
  tableToParquet(new arrow.Table({ pickup_datetime: vector(+at(TIME), new arrow.TimestampMillisecond()), ...columns }));

test.each([
  ['a company', withTimes('hvfhs_license_num', 'Uber'), { hvfhs_license_num: 'HV0003' }],
  ['a long name', withTimes('black_car_fund', '0.5'), { bcf: 0.5 }],
  ["Snowflake's null", withTimes('PULocationID,tips', '\\\\N,1'), { tips: 1 }],
  ['a day and a clock', csv('pickup_date,pickup_time,tips', '2023-05-15,8:00 AM,1'), { tips: 1 }],
  [
    'text of a fixed width',
    parquet({ hvfhs_license_num: vector(Buffer.from('HV0003\0'), new arrow.FixedSizeBinary(7)) }),
    { hvfhs_license_num: 'HV0003' },
  ],
  [
    'text that is padded with zeros',
    parquet({ hvfhs_license_num: vector('HV0003\0\0', new arrow.Utf8()) }),
    { hvfhs_license_num: 'HV0003' },
  ],
  ['a time as digits', parquet({ pickup_datetime: vector(20230515080000n, new arrow.Int64()) }), {}],
  ['a time since midnight', csv('pickup_date,pickup_time,tips', '2023-05-15,0 days 08:00:00,1'), { tips: 1 }],
  ['a duration as text', withTimes('trip_time', '0 days 00:15:00'), { trip_time: 900 }],
  ['a duration', parquet({ trip_time: vector(900_000n, new arrow.DurationMillisecond()) }), { trip_time: 900 }],
])('%s is read by what it means', async (_, content, values) => {
  const { rows, warnings } = await read(content, NAME);
  expect(rows[0]).toMatchObject({ pickup_datetime: at(TIME), ...values });
  expect(warnings).toEqual([]);
});

test.each([0n, 3n, 6n, 9n])('a count since 1970 with %s more digits is a time', async (digits) => {
  const ticks = 1684137600n * 10n ** digits;
  for (const content of [
    csv('pickup_datetime,tips', `${ticks},1`),
    parquet({ pickup_datetime: vector(ticks, new arrow.Int64()) }),
  ]) {
    const { rows, warnings } = await read(content, NAME);
    expect([rows[0].pickup_datetime, warnings]).toEqual([at(TIME), [expect.stringMatching(/--source-timezone UTC/)]]);
  }
});

test('a zone that only Arrow or pandas has recorded is kept, in the unit of the file', () => {
  const zone = 'America/New_York';
  const field = (type) => new arrow.Field('pickup', type);
  const stored = field(new arrow.TimestampMillisecond('UTC'));
  const pandas = JSON.stringify({ columns: [{ name: 'pickup', metadata: { timezone: zone } }] });
  const meant = { unit: arrow.TimeUnit.MILLISECOND, timezone: zone };
  expect(meantType(stored, [field(new arrow.TimestampNanosecond(zone))], new Map())).toMatchObject(meant);
  expect(meantType(stored, [], new Map([['pandas', pandas]]))).toMatchObject(meant);
});

test('a day and a clock are converted together', async () => {
  const content = csv('pickup_date,pickup_time,tips', '2023-03-12,12:00:00,1');
  const [row] = await rowsOf(content, 'fhvhv.csv', { sourceTimezone: 'UTC' });
  expect(row.pickup_datetime).toEqual(at('2023-03-12 08:00:00'));
});

test("a day and a clock are joined under the TLC's prefix", async () => {
  const header = 'lpep_pickup_date,lpep_pickup_time,lpep_dropoff_date,lpep_dropoff_time,trip_distance,total_amount';
  const [row] = await rowsOf(csv(header, '2023-05-15,08:00:00,2023-05-16,00:10:00,1,9'), 'green.csv');
  expect(row).toMatchObject({ pickup_datetime: at(TIME), dropoff_datetime: at('2023-05-16 00:10:00') });
});

test('an unknown label in Parquet is warned of', async () => {
  const content = parquet({
    dropoff_datetime: vector(+at(TIME), new arrow.TimestampMillisecond()),
    trip_distance: vector(1, new arrow.Float64()),
    total_amount: vector(9, new arrow.Float64()),
    payment_type: vector('Token', new arrow.Utf8()),
  });
  const { warnings } = await read(content, 'green_2023-05.parquet');
  expect(warnings).toEqual([expect.stringMatching(/Row 1 cannot be read: its payment_type is "Token"/)]);
});

test.each([
  [/no hvfhs_license_num or dispatching_base_num/, withTimes('hvfhs_license_num', '')],
  [/hvfhs_license_num has unknown values, such as "Curb"/, withTimes('hvfhs_license_num', 'Curb')],
  [/wav_match_flag has unknown values, such as "matched"/, withTimes('wav_match_flag', 'matched')],
  [/trip_time disagrees .* 15 does with 900 seconds/, withTimes('trip_time', '15')],
  [/only a date/, csv('pickup_datetime,tips', '2023-05-15,1')],
])('warns: %s', async (warning, content) => {
  expect((await read(content, NAME)).warnings).toEqual([expect.stringMatching(warning)]);
});

const SOUND = { pickup_datetime: at(TIME), hvfhs_license_num: 'HV0003', wav_match_flag: 'N', trip_time: 900 };

test.each([
  [/hvfhs_license_num has unknown values/, { hvfhs_license_num: 'Curb' }],
  [/wav_match_flag has unknown values/, { wav_match_flag: 'matched' }],
  [/trip_time disagrees/, { trip_time: 15 }],
  [/only a date/, { pickup_datetime: at('2023-05-15 00:00:00'), trip_time: null }],
])('warns once, also of a later part or of rows far down: %s', async (warning, changes) => {
  // Parts whose trips have the same times would be taken for repeats.
  let made = 0;
  const dropoff = () => new Date(+at('2023-05-15 08:15:00') + (made++ % 60) * 1000);
  const rows = (sound, odd) =>
    Array.from({ length: sound + odd }, (_, row) => ({
      ...SOUND,
      dropoff_datetime: dropoff(),
      ...(row >= sound && changes),
    }));
  const parts = { 'a.csv': toCsv(rows(3, 0)), 'b.csv': toCsv(rows(0, 4)), 'c.csv': toCsv(rows(0, 5)) };
  const options = { batchRows: 8192, workers: 1 };
  for (const { warnings } of [
    await readPath(saveFolder('fhvhv_2023-05', parts)),
    await read(toCsv(rows(1100, 1900)), NAME, options),
    await read(rowsToParquet(rows(9000, 15_000)), 'fhvhv_2023-05.parquet', options),
  ])
    expect(warnings).toEqual([expect.stringMatching(warning)]);
});

test('a table without pickups is skipped beside trips, but trips without a header are not', async () => {
  const trips = { 'a.csv': withTimes('tips', '1') };
  const tables = { 'b.csv': 'day,pm2.5\n2023-05-15,14\n', 'tripdata_holidays.csv': 'day\n2023-05-29\n' };
  const { rows, warnings } = await readPath(saveFolder('fhvhv', { ...trips, ...tables }));
  expect([rows.length, warnings]).toEqual([3, [expect.stringMatching(/skipped b.csv, tripdata_holidays.csv/)]]);
  await expect(readPath(saveFolder('fhvhv', { ...trips, 'b.csv': `${TIME},${TIME},1\n` }))).rejects.toThrow(
    /no header/,
  );
});

test.each([
  [/gzipped twice/, gzipSync(withTimes('tips', '1'))],
  [
    /most of its first .* lines cannot be read/,
    withTimes('tips', '1') + `${TIME},,1\n`.repeat(999) + '12345"\n'.repeat(6e5),
  ],
  [
    /most of its first .* lines cannot/,
    withTimes('tips', '1') + `${TIME},,1\n`.repeat(999) + '2001-01-01 00:00:00,,\n'.repeat(6e5),
  ],
  [/most of its first .* MB cannot be read/, withTimes('tips', '1') + `${'1'.repeat(5e4)}\n`.repeat(1100)],
])('refuses: %s', (cause, content) => expect(read(gzipSync(content), 'fhvhv.csv.gz')).rejects.toThrow(cause));
