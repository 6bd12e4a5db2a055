import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { serviceMonths, sourceFileName } from '../src/tlc/months.js';
import { SERVICES } from '../src/tlc/services.js';
import { serveFolder } from './serve-folder.js';
import { rowsToParquet } from './synthetic/parquet.js';
import { syntheticTrips } from './synthetic/trips.js';
import { syntheticZoneLookup } from './synthetic/zones.js';

const RANGE = { first: '2024-01', last: '2024-03' };
const ROWS = { yellow: 40_000, green: 8000 };
const DATABASE = 'synthetic_taxi_demo';

const folder = resolve(process.argv[2] ?? '.cache/demo');
const cdnFolder = join(folder, 'cdn');

// The demo has a server, state and settings of its own, so that made-up trips can never reach a real database.
const isForeign = (name: string): boolean =>
  name === 'MONGODB_URI' || /^TAXI_ETL_(?!MONGOD_(SOURCE|BINARY)$)/.test(name);
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isForeign(name)));

async function writeSyntheticCdn(): Promise<void> {
  await rm(cdnFolder, { recursive: true, force: true });
  for (const part of ['misc', 'trip-data']) await mkdir(join(cdnFolder, part), { recursive: true });
  await writeFile(join(cdnFolder, 'misc', 'taxi_zone_lookup.csv'), syntheticZoneLookup());
  for (const month of serviceMonths(SERVICES, RANGE)) {
    await writeFile(
      join(cdnFolder, 'trip-data', sourceFileName(month)),
      rowsToParquet(syntheticTrips(month, ROWS[month.service])),
    );
  }
}

async function show(baseUrl: string, ...words: string[]): Promise<void> {
  console.log(`\n$ taxi-etl ${words.join(' ')}`);
  const flags = ['--base-url', baseUrl, '--state-dir', join(folder, 'state'), '--database', DATABASE];
  const child = spawn(process.execPath, ['dist/cli/main.js', ...words, ...flags], {
    stdio: 'inherit',
    env: { ...env, NO_PROXY: '127.0.0.1', no_proxy: '127.0.0.1' },
  });
  const [code] = (await once(child, 'exit')) as [number | null];
  if (code !== 0) process.exit(code ?? 1);
}

console.log(
  'Making SYNTHETIC months, dirty rows included, and a made-up zone table. None of it is data about New York.',
);
await writeSyntheticCdn();
const cdn = await serveFolder(cdnFolder);
await show(cdn.url, 'backfill', `${RANGE.first}..${RANGE.last}`);
await show(cdn.url, 'status');
await show(cdn.url, 'query', 'routes', '--top', '5');
await show(cdn.url, 'query', 'duration_bins');
cdn.close();
console.log(`\nAll of the above is synthetic, and lives in ${folder}.`);
console.log(
  `Its MongoDB is still running for mongosh. To stop it: npx taxi-etl db stop --state-dir ${join(folder, 'state')}`,
);
