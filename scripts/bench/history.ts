// Makes a database with the results of every month since 2009, and measures the commands that read them all.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { MongoClient, type Db } from 'mongodb';
import { resultsOf, serviceMonths, serviceNames, USUAL_SERVICES } from '../../src/services/index.js';
import { RESULT_PARTS } from '../../src/store/catalog/collections.js';
import { findLoad, findLoads, type Load } from '../../src/store/catalog/loads.js';
import { formatBytes, formatCount, secondsSince } from '../../src/support/format.js';
import { seededRandom } from '../../src/support/random.js';
import { addMonths, currentMonth, monthStart, sourceFileName, type Service } from '../../src/tlc/months.js';
import { HOUR_MS } from '../../src/tlc/time.js';
import { isolatedEnvironment } from '../synthetic/cdn.js';
import { copyMonth } from '../synthetic/copy-month.js';
import { asForHire } from '../synthetic/for-hire.js';
import { rowsToParquet, type SourceRow } from '../synthetic/parquet.js';
import { syntheticShapesZip } from '../synthetic/shapes.js';
import { syntheticTrips } from '../synthetic/trips.js';
import { BENCH_DIR, type Usage } from './measure.js';
import { diskBytes, MAIN, settle } from './server.js';

const DATABASE = 'synthetic_history';
const HISTORY = { first: '2009-01', last: addMonths(currentMonth(), -2) };
/** It has 31 days and no clock change, so every other month can be cut from it. */
const SEED_MONTH = '2024-01';
const SEED_HOURS = 31 * 24;
const ZONES = 263;
/** These give as many keys as real months have: 26,000 routes for yellow, and 60,000 each for Uber and Lyft. */
const SPREAD: Record<Service, { destinations: number; tripsPerHour: number }> = {
  yellow: { destinations: 100, tripsPerHour: 210 },
  green: { destinations: 50, tripsPerHour: 150 },
  fhv: { destinations: 200, tripsPerHour: 500 },
  fhvhv: { destinations: 240, tripsPerHour: 1000 },
};
const BOROUGHS = 6;
const REPORT_USAGE = new URL('./report-usage.js', import.meta.url).href;

const options = new Command('npm run bench:history --')
  .option('--for-hire', 'also the months of fhv and fhvhv')
  .option('--dir <folder>', 'for the embedded server and the files', join(BENCH_DIR, 'history'))
  .option('--keep', 'keep the database')
  .option('--reuse', 'measure the database that --keep left, and keep it')
  .option('--only <pattern>', 'measure the commands that match this regular expression', '')
  .parse()
  .opts<{ forHire?: true; dir: string; keep?: true; reuse?: true; only: string }>();
const [stateDir, zonesFile, shapesFile] = ['state', 'zones.csv', 'shapes.zip'].map((name) => join(options.dir, name));

/** Runs a command. Its output can be gigabytes, so only its size and its beginning are kept. */
async function taxiEtl(...words: string[]): Promise<Usage & { bytes: number; beginning: string }> {
  const startedAt = Date.now();
  const flags = ['--state-dir', stateDir, '--database', DATABASE, '--zones', zonesFile, '--zone-shapes', shapesFile];
  const child = spawn(process.execPath, ['--import', REPORT_USAGE, MAIN, ...words, ...flags], {
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    env: isolatedEnvironment(),
  });
  const output = { bytes: 0, beginning: '' };
  (child.stdio[1] as Readable).on('data', (chunk: Buffer) => {
    output.beginning ||= chunk.toString();
    output.bytes += chunk.length;
  });
  const texts = Promise.all([2, 3].map((descriptor) => text(child.stdio[descriptor] as Readable)));
  const [code] = (await once(child, 'close')) as [number | null];
  const [stderr, usage] = await texts;
  if (code !== 0) throw new Error(`${words.join(' ')} failed:\n${stderr}`);
  return { seconds: secondsSince(startedAt), ...output, ...(JSON.parse(usage) as Omit<Usage, 'seconds'>) };
}

/** Few trips, spread so evenly over hours and zones that they have as many keys as a real month. */
function seedTrips(service: Service): SourceRow[] {
  const random = seededRandom(service.length);
  const isTaxi = USUAL_SERVICES.includes(service);
  const trips = syntheticTrips(
    { service: isTaxi ? service : 'yellow', month: SEED_MONTH },
    SEED_HOURS * SPREAD[service].tripsPerHour,
  );
  const [pickup, dropoff] = Object.keys(trips[0]).filter((name) => name.endsWith('_datetime'));
  return trips.map((trip, row) => {
    const start = monthStart(SEED_MONTH) + (row % SEED_HOURS) * HOUR_MS + (Number(trip[pickup]) % HOUR_MS);
    const from = Math.floor(random() * ZONES);
    trip[dropoff] = new Date(start + Number(trip[dropoff]) - Number(trip[pickup]));
    trip[pickup] = new Date(start);
    trip.PULocationID = 1 + from;
    trip.DOLocationID = 1 + ((from + Math.floor(random() * SPREAD[service].destinations)) % ZONES);
    return isTaxi ? trip : asForHire(service, trip, random);
  });
}

async function writeZones(): Promise<void> {
  const zones = Array.from(
    { length: ZONES },
    (_, index) => `${index + 1},Borough ${1 + (index % BOROUGHS)},Synthetic zone ${index + 1},Synthetic\n`,
  );
  await writeFile(zonesFile, `LocationID,Borough,Zone,service_zone\n${zones.join('')}`);
  await writeFile(shapesFile, syntheticShapesZip());
}

/** The disk that the readable result documents take, which is all but the tallies. */
async function readableBytes(db: Db): Promise<number> {
  await settle(db);
  if (!(await db.listCollections({ name: RESULT_PARTS }).hasNext())) return 0;
  const [{ storageStats }] = await db
    .collection(RESULT_PARTS)
    .aggregate<{ storageStats: { totalSize: number } }>([{ $collStats: { storageStats: {} } }])
    .toArray();
  return (await diskBytes(db)) - storageStats.totalSize;
}

/** Loads one month of each service, and copies its tallies to all the others. */
async function generate(db: Db): Promise<void> {
  await db.dropDatabase();
  let extrapolated = 0;
  for (const service of options.forHire ? serviceNames() : USUAL_SERVICES) {
    const seed = { service, month: SEED_MONTH };
    const file = join(options.dir, sourceFileName(seed));
    await writeFile(file, rowsToParquet(seedTrips(service)));
    const before = await readableBytes(db);
    await taxiEtl('load', file, '--results-only');
    const readable = (await readableBytes(db)) - before;
    const months = serviceMonths([service], HISTORY).map(({ month }) => month);
    const others = months.filter((month) => month !== SEED_MONTH);
    await copyMonth(db, (await findLoad(db, seed)) as Load, others);
    extrapolated += readable * others.length;
    console.log(
      `${service}: ${months.length} months of ${formatCount(await db.collection('route_totals').countDocuments(seed))} route totals; ` +
        `a month's readable documents take ${formatBytes(readable)}.`,
    );
  }
  await settle(db);
  console.log(
    'The commands read tallies, which every month has. Only one month a service has its readable documents; ' +
      `with those of all, the database would take about ${formatBytes((await diskBytes(db)) + extrapolated)}.`,
  );
}

async function measureAll(db: Db): Promise<void> {
  const loads = await findLoads(db);
  if (loads.length === 0) throw new Error(`${options.dir} has no history. Make one with --keep.`);
  console.log(`${loads.length} months, ${formatBytes(await diskBytes(db))} on disk.\n`);
  const results = resultsOf([...new Set(loads.map(({ service }) => service))]);
  const hourly = results.filter(({ keptApart }) => keptApart === 'hours');
  const commands = [
    ['status'],
    ['report'],
    ['report', '--months', `${HISTORY.first}..${loads[loads.length - 1].month}`],
    ...results.map(({ name }) => ['query', name]),
    ...['csv', 'json'].flatMap((format) => hourly.map(({ name }) => ['query', name, '--format', format])),
  ];
  const print = (name: string, ...figures: string[]): void =>
    console.log(name.padEnd(42) + figures.map((figure) => figure.padStart(9)).join(''));
  print('', 'seconds', 'CPU s', 'memory', 'stdout');
  for (const words of commands.filter((command) => new RegExp(options.only).test(command.join(' ')))) {
    const out = words[0] === 'report' ? ['--out', join(options.dir, 'report.html')] : [];
    const { seconds, cpuSeconds, peakBytes = 0, bytes } = await taxiEtl(...words, ...out, '--service', 'all');
    print(words.join(' '), seconds.toFixed(1), cpuSeconds.toFixed(1), formatBytes(peakBytes), formatBytes(bytes));
  }
}

await mkdir(options.dir, { recursive: true });
await writeZones();
const client = new MongoClient((await taxiEtl('db', 'start')).beginning.trim());
try {
  if (!options.reuse) await generate(client.db(DATABASE));
  await measureAll(client.db(DATABASE));
} finally {
  await client.close();
  await taxiEtl('db', 'stop');
  if (options.keep ?? options.reuse) console.log(`\nTo measure again: --reuse --dir ${options.dir}`);
  else await rm(join(stateDir, 'mongodb'), { recursive: true, force: true });
}
