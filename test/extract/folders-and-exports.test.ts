import { gzipSync } from 'node:zlib';
import * as arrow from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { rowsToParquet, rowsToTable, tableToParquet } from '../../scripts/synthetic/parquet.js';
import { asRead, isoText, read, readPath, readSources, saveFolder, toCsv } from '../support/files.js';
import { syntheticTrips } from '../../scripts/synthetic/trips.js';
import { syntheticZoneLookup } from '../../scripts/synthetic/zones.js';
import { between, trip } from '../support/rows.js';

describe('a folder', () => {
  const part = (number) => `part-${number}-0c1d2019-2015-4a6b-8c3d-201901abcdef-c000.snappy.parquet`;

  test('of Spark parts is one file, whatever their schemas', async () => {
    const trips = [
      trip({ note: 1.5 }),
      trip({ Airport_fee: 1.75, note: 'x', tip_amount: 1 }),
      trip({ airport_fee: 1.25, tip_amount: 2 }),
    ];
    const folder = saveFolder('out', {
      _SUCCESS: '',
      [`.${part(2)}.crc`]: 'crc',
      'README.md': 'Trips',
      [part(2)]: rowsToParquet([trips[0]]),
      [part(3)]: tableToParquet(rowsToTable([trip()]).slice(0, 0)),
      [part(10)]: rowsToParquet([trips[1]], { types: { passenger_count: new arrow.Float64() } }),
      'part-11.csv': toCsv([trips[2]]),
      'part-12.csv': '',
    });
    expect(await readPath(folder)).toMatchObject({
      months: ['2024-01'],
      rows: asRead([trip({ note: '1.5' }), trips[1], trips[2]]),
    });
  });

  test('gives back the column that it was partitioned by', async () => {
    const { payment_type, ...others } = trip();
    const files = [payment_type, 2, '__HIVE_DEFAULT_PARTITION__'].map((code) => [
      `payment_type=${code}/${part(0)}`,
      rowsToParquet([others]),
    ]);
    const { rows } = await readPath(saveFolder('out', Object.fromEntries(files)));
    expect(rows.map((row) => row.payment_type).sort()).toEqual([1, 2, undefined]);
  });

  const TRIPS = syntheticTrips({ service: 'yellow', month: '2024-01' }, 60);
  const [FIRST, SECOND] = [TRIPS.slice(0, 35), TRIPS.slice(35)];
  const readFolder = (files) => readPath(saveFolder('out', files));
  const sourcesOf = async (files) =>
    (await readSources(saveFolder('out', files))).map(
      ({ service, months, rows }) => `${service} ${months} ${rows.length}`,
    );

  test('of files that are named for different months or services is as many sources', async () => {
    const green = toCsv(syntheticTrips({ service: 'green', month: '2024-02' }, 20));
    expect(
      await sourcesOf({
        'green_tripdata_2024-02.csv': green,
        'green_tripdata_2024-02 (1).csv': green,
        'taxi_zone_lookup.parquet': rowsToParquet([{ LocationID: 1, Borough: 'EWR', Zone: 'Newark Airport' }]),
        'yellow_2024-01_a.csv': toCsv(FIRST),
        'yellow_2024-01_b.csv': toCsv(SECOND),
      }),
    ).toEqual(['green 2024-02 20', 'yellow 2024-01 60']);
    const neutral = toCsv([trip()]).replaceAll('tpep_', '');
    expect(await sourcesOf({ 'green/part-0.csv': neutral, 'yellow/part-0.csv': neutral })).toEqual([
      'green 2024-01 1',
      'yellow 2024-01 1',
    ]);
  });

  test('of true parts is all of them, whatever they are called, and its other files are skipped with a notice', async () => {
    const { rows, warnings } = await readFolder({
      'README.txt': toCsv([trip()]),
      'load.py': 'print()',
      'trips (1).csv': toCsv(TRIPS.slice(0, 20)),
      'trips.csv': toCsv(TRIPS.slice(20, 40)),
      'trips.csv.crdownload': toCsv([trip()]),
      'trips.csv.zip': 'PK\x03\x04',
      'trips_2.gz': gzipSync(toCsv(TRIPS.slice(40))),
      'zones.csv': syntheticZoneLookup(),
    });
    expect(rows).toEqual(asRead(TRIPS));
    expect(warnings).toEqual([
      expect.stringMatching(/skipped zones.csv, load.py, README.txt, trips.csv.crdownload, trips.csv.zip: /),
    ]);
  });

  test.each(
    Object.entries({
      "a browser's copy": { 'trips (1).parquet': rowsToParquet(TRIPS) },
      'another format': { 'trips.csv': toCsv(TRIPS) },
      'another order': { 'sorted.csv': toCsv(TRIPS.toReversed()) },
      'a spreadsheet without seconds': { 'sheet.csv': toCsv(TRIPS, { time: (date) => isoText(date).slice(0, 16) }) },
      'fewer columns': { 'a.csv': toCsv(TRIPS.map((row) => ({ ...row, extra: null }))).replace(',extra,', ',,') },
      'an extract': { 'head.csv': toCsv(FIRST) },
      'an extract of one row': { 'one.csv': toCsv(TRIPS.slice(7, 8)) },
    }),
  )('loads the same trips once: %s', async (_, copy) => {
    const { rows, warnings } = await readFolder({ 'trips.parquet': rowsToParquet(TRIPS), ...copy });
    expect(rows).toEqual(asRead(TRIPS));
    expect(warnings).toEqual([
      expect.stringContaining(`skipped ${Object.keys(copy)[0]}: it repeats the trips of trips.parquet`),
    ]);
  });

  test("loads one Spark job's parts once, if they were copied to another folder", async () => {
    const { rows } = await readFolder({
      [`run=1/${part(0)}`]: rowsToParquet(TRIPS),
      [`run=2/${part(0)}`]: rowsToParquet(TRIPS),
    });
    expect(rows).toHaveLength(TRIPS.length);
  });

  test.each(
    Object.entries({
      'only some': TRIPS.slice(25),
      'with other fares': FIRST.map((row) => ({ ...row, total_amount: row.total_amount + 1 })),
    }),
  )('is refused when two files have trips in common, %s', async (_, others) => {
    await expect(readFolder({ 'a.csv': toCsv(FIRST), 'b.csv': toCsv(others) })).rejects.toThrow(
      /a.csv and b.csv have trips in common/,
    );
  });

  test('of two parts whose hashes agree in 32 bits is both of them', async () => {
    const one = trip({ PULocationID: 68, DOLocationID: 230, total_amount: 20, tip_amount: 58.24 });
    const other = trip({ PULocationID: 250, DOLocationID: 134, total_amount: 21, tip_amount: 43.05 });
    const { rows } = await readFolder({ 'a.csv': toCsv([one]), 'b.csv': toCsv([other]) });
    expect(rows).toEqual(asRead([one, other]));
  });

  test('of parts whose rows say too little to differ is still all of them', async () => {
    const lines = (...minutes) =>
      toCsv(minutes.map((minute) => ({ Dispatching_base_num: 'B1', Pickup_date: `2015-01-01 00:0${minute}:00` })));
    const { rows } = await readFolder({ 'fhv_a.csv': lines(1, 1, 1, 2, 2, 3), 'fhv_b.csv': lines(1, 1, 2, 2, 4, 4) });
    expect(rows).toHaveLength(12);
  });

  test("follows Databricks' commits", async () => {
    const file = (id, attempt = 1) =>
      `part-00000-tid-${id}-0c1d2019-2015-4a6b-8c3d-20190${id}abcdef-${attempt}-1-c000.csv`;
    const other = (day) => toCsv([trip(between(`2024-01-0${day} 10:00:00`, `2024-01-0${day} 10:12:00`))]);
    const { rows, warnings } = await readFolder({
      ...{ _started_1: '', _started_2: '', _started_3: '' },
      _committed_1: JSON.stringify({ added: [file(1)], removed: [] }),
      _committed_2: JSON.stringify({ added: [file(2)], removed: [file(1)] }),
      ...{ [file(1)]: other(1), [file(2)]: toCsv(TRIPS), [file(2, 2)]: other(2), [file(3)]: other(3) },
    });
    expect(rows).toEqual(asRead(TRIPS));
    expect(warnings).toEqual([expect.stringMatching(/tid-1-.*tid-2-.*tid-3-.*never committed/)]);
  });

  test("is refused if it is a table's partition", async () => {
    const table = saveFolder('out', { '_delta_log/0.json': '', 'year=2024/month=1/a.csv': toCsv(TRIPS) });
    await expect(readPath(`${table}/year=2024/month=1`)).rejects.toThrow(/Delta/);
  });

  const FHV = 'dispatching_base_num,pickup_datetime,SR_Flag\nB00013,2024-01-02 10:00:00,1\n';
  const FHVHV = 'hvfhs_license_num,dispatching_base_num,pickup_datetime\nHV0003,B02867,2024-01-03 10:00:00\n';

  test.each([
    [/no Parquet or CSV file/, { _SUCCESS: '' }],
    [/has not finished/, { '_temporary/0': '' }],
    [/deleted rows/, { '_delta_log/0.json': '' }],
    [/Iceberg/, { 'metadata/v1.metadata.json': '{}', 'data/a.csv': toCsv([trip()]) }],
    [/Spark stream/, { '_spark_metadata/0': '', 'a.csv': toCsv([trip()]) }],
    [/_started_7 and no commit/, { _started_7: '', 'part-00000-tid-7-a.csv': toCsv([trip()]) }],
    [/_committed_7 cannot be read/, { _committed_7: '{', 'part-0-tid-7-a.csv': '', 'part-0-tid-8-a.csv': '' }],
    [/its part part-1.parquet, it is truncated/, { 'part-1.parquet': rowsToParquet([trip()]).subarray(0, 900) }],
    [
      /its part trips_1.gz, .*gzip/,
      { 'trips_0.gz': gzipSync(toCsv(FIRST)), 'trips_1.gz': gzipSync(toCsv(SECOND)).subarray(0, 99) },
    ],
    [/its part xab, it has no header/, { xaa: toCsv(FIRST), xab: toCsv(SECOND).replace(/.*\n/, '') }],
    [/its part b.csv.zip, .*zip/i, { 'a.csv': toCsv(FIRST), 'b.csv.zip': 'PK\x03\x04' }],
    [/a.csv has the columns of yellow trips, and b.csv those of fhv/, { 'a.csv': toCsv(FIRST), 'b.csv': FHV }],
    [/a.csv has the columns of fhvhv trips, and b.csv those of fhv/, { 'a.csv': FHVHV, 'b.csv': FHV }],
    [/its part part-1.parquet, it is empty/, { 'part-1.parquet': '' }],
    [
      /its part part-1.parquet, it has no pickup_datetime/,
      { 'a.parquet': rowsToParquet([trip()]), 'part-1.parquet': rowsToParquet([{ x: 1 }]) },
    ],
  ])('is refused: %s', async (cause, files) => {
    await expect(readPath(saveFolder('out', files))).rejects.toThrow(cause);
  });
});

describe('our own export', () => {
  const exported = (rows) =>
    rows.map(([_id, note]) => {
      const { tpep_pickup_datetime: pickup_datetime, tpep_dropoff_datetime: dropoff_datetime, ...others } = trip();
      const derived = { trip_duration_minutes: 12, speed_mph: 12.5, tip_ratio: 0.2, distance_segment: 'medium' };
      return {
        _id,
        service: 'green',
        pickup_datetime,
        dropoff_datetime,
        ...others,
        note,
        ...derived,
        flags: 'a;b',
        PUZone: 'Mills',
      };
    });
  const asCsv = (rows) => toCsv(exported(rows), { time: (date) => date.toISOString() });
  const numbered = (...rows) => rows.map(([row, note]) => ({ ...asRead([trip({ note })])[0], row }));

  test('gives back its trips, row numbers and service', async () => {
    const parquet = rowsToParquet(
      exported([
        [2202401000000042, '=1'],
        [2202401000000007, 'NULL'],
      ]),
      { types: { _id: new arrow.Int64() } },
    );
    for (const content of [
      parquet,
      asCsv([
        [2202401000000042, "'=1"],
        [2202401000000007, 'NULL'],
      ]),
    ]) {
      const { rows, service, warnings } = await read(content, 'trips');
      expect({ rows, service, warnings }).toEqual({
        rows: numbered([42, '=1'], [7, 'NULL']),
        service: 'green',
        warnings: [],
      });
    }
  });

  test('is numbered anew when a spreadsheet has rounded its ids', async () => {
    const { rows, warnings } = await read(
      asCsv([
        ['2.2024E+15', "'a"],
        ['2.2024E+15', 'b'],
      ]),
      'trips',
    );
    expect(rows).toEqual(numbered([0, "'a"], [1, 'b']));
    expect(warnings).toEqual([expect.stringContaining('numbered anew')]);
  });

  test('is refused when two services were joined', async () => {
    await expect(
      read(
        asCsv([
          [1, 'a'],
          [2, 'b'],
        ]).replace('green', 'yellow'),
      ),
    ).rejects.toThrow(/column service says yellow \(1 row\), green \(1 row\)/);
  });
});
