import * as arrow from 'apache-arrow';
import { Compression } from 'parquet-wasm';
import { describe, expect, test } from 'vitest';
import { rowsToParquet, rowsToTable, tableToParquet } from '../../scripts/synthetic/parquet.js';
import { syntheticTrips } from '../../scripts/synthetic/trips.js';
import { sliceRanges } from '../../src/extract/parquet/slices.js';
import { at, trip } from '../support/rows.js';
import { asRead, isoText, read, rowsOf, toCsv } from '../support/files.js';

const NAME = 'yellow_2024.parquet';
const TRIPS = syntheticTrips({ service: 'yellow', month: '2024-01' }, 60);
const PICKUP = 'tpep_pickup_datetime';

const vector = (values, type) => arrow.vectorFromArray(values, type);
const ofBuffer = (type, data, length = data.length) => arrow.makeVector(arrow.makeData({ type, data, length } as any));
const dictionary = (values) => vector(values, new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8()));
const decimals = (scale, ...digits) =>
  ofBuffer(
    new arrow.Decimal(scale, 38, 128),
    new Uint32Array(BigInt64Array.from(digits.flatMap((value) => [BigInt.asIntN(64, value), value >> 64n])).buffer),
    digits.length,
  );

/** Clean trips with this column added, or in place of their own. */
function withColumn(name, column) {
  const table = rowsToTable(Array(column.length).fill(trip()));
  const others = table.schema.names.filter((other) => other !== name).map((other) => [other, table.getChild(other)]);
  return tableToParquet(new arrow.Table({ ...Object.fromEntries(others), [name]: column }));
}

async function valuesOf(name, column) {
  const rows = await rowsOf(withColumn(name, column), NAME);
  return rows.map((row) => (row.raw ? { raw: row.raw } : row[name.replace('tpep_', '')]));
}

test.each(['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'BROTLI', 'ZSTD', 'LZ4_RAW'])('%s, in small row groups', async (codec) => {
  expect(await rowsOf(rowsToParquet(TRIPS, { compression: Compression[codec], rowGroupSize: 9 }), NAME)).toEqual(
    asRead(TRIPS),
  );
});

test('small row groups share a slice, and a large one is cut', () => {
  const sizes = (groups, workers) => sliceRanges(groups, workers).map((ranges) => ranges.map(({ rows }) => rows));
  expect(sizes([10, 0, 10, 10, 10], 2)).toEqual([
    [10, 10],
    [10, 10],
  ]);
  expect(sizes([600_000], 1)).toEqual([[200_000, 200_000, 200_000]]);
  expect(sizes([600_000], 4)).toEqual([[150_000], [50_000, 100_000], [100_000, 50_000], [150_000]]);
  expect(sizes([14e6], 1).map((rows) => rows.reduce((sum, more) => sum + more))).toEqual(Array(7).fill(2e6));
});

describe('times', () => {
  const TIME = at('2024-01-15 10:00:00');
  test.each(['Second', 'Millisecond', 'Microsecond', 'Nanosecond'])('in the unit %s, marked UTC', async (unit) => {
    expect(await valuesOf(PICKUP, vector([+TIME, null], new arrow[`Timestamp${unit}`]('UTC')))).toEqual([
      TIME,
      undefined,
    ]);
  });

  test('nanoseconds that wrapped around, as those of INT96 do, keep their year', async () => {
    const times = ['3019-01-01 00:00:07', '1001-02-03 04:05:06', '9999-12-31 23:59:59', '2024-01-15 10:00:00'].map(at);
    const ticks = [
      ...times.map((time) => BigInt.asIntN(64, BigInt(+time) * 1_000_000n)),
      BigInt(+TIME) * 1_000_000n + 512n,
    ];
    expect(await valuesOf(PICKUP, ofBuffer(new arrow.TimestampNanosecond(), BigInt64Array.from(ticks)))).toEqual([
      ...times,
      TIME,
    ]);
  });

  test.each([
    ['America/New_York', ['2024-03-10 01:59:59', '2024-03-10 03:00:00']],
    ['-05:00', ['2024-03-10 01:59:59', '2024-03-10 02:00:00']],
  ])('instants in the zone %s give the clock there', async (zone, clocks) => {
    const instants = ['2024-03-10 06:59:59', '2024-03-10 07:00:00'].map((time) => +at(time));
    expect(await valuesOf(PICKUP, vector(instants, new arrow.TimestampMicrosecond(zone)))).toEqual(clocks.map(at));
  });

  test('as text', async () => {
    const texts = [isoText(TIME), null, 'soon'];
    for (const column of [vector(texts, new arrow.Utf8()), vector(texts, new arrow.LargeUtf8()), dictionary(texts)])
      expect(await valuesOf(PICKUP, column)).toEqual([TIME, undefined, { raw: `${PICKUP}=soon` }]);
    expect(await valuesOf(PICKUP, dictionary(['01/15/2024 10:00:00 AM']))).toEqual([TIME]);
  });

  test('as numbers that fit no unit they are refused', async () => {
    await expect(valuesOf(PICKUP, vector([20240115n], new arrow.Int64()))).rejects.toThrow(
      /tpep_pickup_datetime has the type Int, with values such as "20240115". Save it as a timestamp/,
    );
  });
});

test.each([
  [
    'float32',
    'fare_amount',
    vector([12.3, -0.05, 4821.57, null], new arrow.Float32()),
    [12.3, -0.05, 4821.57, undefined],
  ],
  ['decimal', 'fare_amount', decimals(2, 1230n, -5n), [12.3, -0.05]],
  ['decimal with 18 places', 'fare_amount', decimals(18, 123n * 10n ** 17n, -4821570n * 10n ** 15n), [12.3, -4821.57]],
  [
    'infinity',
    'fare_amount',
    vector([Infinity, NaN], new arrow.Float64()),
    [{ raw: 'fare_amount=Infinity' }, undefined],
  ],
  ['numbers as text', 'fare_amount', vector(['12.3', 'NULL', ' .5'], new arrow.Utf8()), [12.3, undefined, 0.5]],
  ['a text view', 'payment_type', vector(['CSH', 'No Charge       ', null], new arrow.Utf8View()), [2, 3, undefined]],
  ['a dictionary of words', 'payment_type', dictionary(['Cre', null, 'CASH', 'Cre']), [1, undefined, 2, 1]],
  ['unsigned bytes', 'PULocationID', vector([200, null], new arrow.Uint8()), [200, undefined]],
  [
    'a huge integer',
    'passenger_count',
    vector([2n ** 63n], new arrow.Uint64()),
    [{ raw: 'passenger_count=9223372036854776000' }],
  ],
  ['the null type', 'passenger_count', vector([null], new arrow.Null()), [undefined]],
  ['nulls of the wrong type', 'fare_amount', vector([null], new arrow.Bool()), [undefined]],
  [
    'a flag as floats',
    'store_and_fwd_flag',
    vector([1, 0, NaN, null, 2], new arrow.Float64()),
    ['Y', 'N', undefined, undefined, undefined],
  ],
  ['a flag as booleans', 'store_and_fwd_flag', vector([true, false, null], new arrow.Bool()), ['Y', 'N', undefined]],
  ['unknown booleans', 'shared', vector([true, false, null], new arrow.Bool()), [true, false, undefined]],
  ['unknown dates', 'day', vector([at('2024-01-15 00:00:00')], new arrow.DateDay()), [at('2024-01-15 00:00:00')]],
  ['unknown times of day', 'clock', vector([3_723_000], new arrow.TimeMillisecond()), ['01:02:03.000']],
  ['unknown integers', 'seats', vector([4n, null], new arrow.Int64()), [4, undefined]],
  [
    'unknown integers past 2^53',
    'hash',
    vector([4n, 2n ** 64n - 1n], new arrow.Uint64()),
    ['4', '18446744073709551615'],
  ],
  ['unknown text', 'note', vector(['NULL', ' é '], new arrow.Utf8()), ['NULL', 'é']],
])('%s', async (_, name, column, expected) => {
  expect(await valuesOf(name, column)).toEqual(expected);
});

test('two spellings of one column fill each other in, and must not disagree', async () => {
  const fees = [
    [1.25, null],
    [null, 1.75],
    [1, 1],
    [1, 2],
  ];
  const rows = await rowsOf(
    rowsToParquet(fees.map(([airport_fee, Airport_fee]) => trip({ airport_fee, Airport_fee }))),
    NAME,
  );
  expect(rows.map((row) => row.raw ?? row.airport_fee)).toEqual([1.25, 1.75, 1, 'airport_fee=1 and 2']);
});

test('an unknown column cannot pass for a field of ours or for an operator', async () => {
  const names = {
    _id: 'source__id',
    service: 'source_service',
    flags: 'source_flags',
    speed_mph: 'source_speed_mph',
    $where: '_where',
    'a.b': 'a_b',
    a_b: 'source_a_b',
    _bsontype: 'source__bsontype',
  };
  const source = trip({ ...Object.fromEntries(Object.keys(names).map((name) => [name, name])), __index_level_0__: 7 });
  const stored = trip(Object.fromEntries(Object.entries(names).map(([name, safe]) => [safe, name])));
  expect(await rowsOf(rowsToParquet([source]), NAME)).toEqual(asRead([stored]));
  expect(await rowsOf(toCsv([source]))).toEqual(asRead([stored]));
  const inherited = await read(toCsv([trip({ ['__proto__']: 1, constructor: 2 })]));
  expect(inherited.layout.unknown).toEqual(['source___proto__', 'source_constructor']);
});

test('a list is left out and named', async () => {
  const lists = vector([['a']], new arrow.List(new arrow.Field('item', new arrow.Utf8(), true)));
  expect(await read(withColumn('tags', lists), NAME)).toMatchObject({
    rows: asRead([trip()]),
    layout: { ignored: ['tags'] },
  });
});
