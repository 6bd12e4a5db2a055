// Times taxi-etl beside its peers and the server's own limit, on one file and one server. See docs/performance.md.
import assert from 'node:assert/strict';
import { Command, Option } from 'commander';
import type { Db } from 'mongodb';
import { countArgument } from '../../src/cli/command.js';
import { formatTable } from '../../src/cli/output/fit.js';
import { hintsInName } from '../../src/extract/identify/file-name.js';
import { schemaOf } from '../../src/services/index.js';
import { tripsName } from '../../src/store/catalog/collections.js';
import { findLoad } from '../../src/store/catalog/loads.js';
import { sendWithoutCopying } from '../../src/store/encode/driver-internals.js';
import type { Encoded } from '../../src/store/encode/trip-encoder.js';
import { formatBytes, formatCount } from '../../src/support/format.js';
import type { ServiceMonth } from '../../src/tlc/months.js';
import { serveFolder } from '../serve-folder.js';
import { floor, readEncoded, type IndexOrder } from './floor.js';
import { generateMonth, generateZones, preparePython } from './inputs.js';
import { measure, measureNode, median, type Usage } from './measure.js';
import { diskBytes, MAIN, serverCpuSeconds, settle, STATE_DIR, withBenchDatabase } from './server.js';

const PEERS = [
  'floor-first',
  'floor-afterwards',
  'pymongoarrow-first',
  'pymongoarrow-afterwards',
  'insertMany',
  'verify',
  'results-only',
  'duckdb',
] as const;
type Contender = 'taxi-etl' | (typeof PEERS)[number];
type Lap = Usage & { serverSeconds: number; diskBytes: number };

const command = new Command('npm run bench --')
  .argument('[file]', 'a Parquet month, named for its service and month (default: a generated one)')
  .option('--rows <count>', 'rows of the generated month', countArgument, 3_000_000)
  .option('--runs <count>', 'how often each is timed', countArgument, 3)
  .addOption(new Option('--peers <names...>', 'whom to compare with').choices(PEERS).default(PEERS))
  .addOption(new Option('--alone', 'compare with nobody').implies({ peers: [] }))
  .addOption(
    new Option('--results-only', 'compare with a load of results only, and with DuckDB').implies({
      peers: ['results-only', 'duckdb'],
    }),
  )
  .option('--zones <file>', 'a zone lookup (default: a made-up one)')
  .option('--mongodb-uri <uri>', 'the server (default: an embedded one)')
  .parse();
const options = command.opts<{ rows: number; runs: number; peers: Contender[]; zones?: string; mongodbUri?: string }>();

function monthOfFile(path: string): ServiceMonth {
  const { service, months } = hintsInName(path);
  if (service && months && months.first === months.last) return { service, month: months.first };
  return command.error(`The name of ${path} must give one service and month, as in yellow_tripdata_2025-02.parquet.`);
}

async function timeLap(db: Db, run: () => Promise<Usage>, needsTheLoad: boolean): Promise<Lap> {
  if (!needsTheLoad) await db.dropDatabase();
  await settle(db);
  const before = await serverCpuSeconds(db);
  const usage = await run();
  const serverSeconds = (await serverCpuSeconds(db)) - before;
  await settle(db);
  return { ...usage, serverSeconds, diskBytes: await diskBytes(db) };
}

function summarise(laps: Map<Contender, Lap[]>): string {
  const ours = median(laps.get('taxi-etl')?.map(({ seconds }) => seconds) ?? []);
  const rows = [...laps].map(([contender, own]) => {
    const seconds = own.map((lap) => lap.seconds);
    const peak = Math.max(...own.map(({ peakBytes = 0 }) => peakBytes));
    return {
      contender,
      'median s': median(seconds),
      'spread s': `${Math.min(...seconds).toFixed(1)}-${Math.max(...seconds).toFixed(1)}`,
      'x taxi-etl': median(seconds) / ours,
      'client CPU s': median(own.map(({ cpuSeconds }) => cpuSeconds)),
      'server CPU s': median(own.map(({ serverSeconds }) => serverSeconds)),
      'peak memory': peak > 0 ? formatBytes(peak) : null,
      disk: formatBytes(median(own.map((lap) => lap.diskBytes))),
    };
  });
  return formatTable(rows);
}

const path = command.args.at(0) ?? (await generateMonth(options.rows));
const month = monthOfFile(path);
const zones = options.zones ?? (await generateZones());
const python = options.peers.some((name) => /^(pymongoarrow|duckdb)/.test(name)) ? preparePython() : '';

const hasFloor = options.peers.some((name) => name.startsWith('floor'));
// It has none of the TLC's files, and keeps the benchmark from asking the real CDN.
const cdn = await serveFolder(STATE_DIR);
if (hasFloor) sendWithoutCopying();

/** How many trips were kept, and how many documents each result has. */
async function countResults(db: Db): Promise<object> {
  const documents: Record<string, number> = {};
  for (const { name } of schemaOf(month.service).results) documents[name] = await db.collection(name).countDocuments();
  return { trips: (await findLoad(db, month))?.rows_loaded, documents };
}

await withBenchDatabase(options, async (db, uri) => {
  const flags = [
    '--base-url',
    cdn.url,
    '--zones',
    zones,
    '--mongodb-uri',
    uri,
    '--database',
    db.databaseName,
    '--state-dir',
    STATE_DIR,
  ];
  const peersTrips = `trips_${month.month}`;
  let encoded: Encoded[] = [];
  let ours: { trips: number; results: object } | undefined;
  const peer = (order: IndexOrder): Promise<Usage> =>
    measure(python, ['scripts/bench/peer.py', uri, db.databaseName, order, path, month.month]);
  const runners: Record<Contender, () => Promise<Usage & { stdout?: string }>> = {
    'taxi-etl': () => measureNode([MAIN, 'load', path, ...flags]),
    verify: () => measureNode([MAIN, 'verify', ...flags]),
    'results-only': () => measureNode([MAIN, 'load', path, '--results-only', ...flags]),
    duckdb: () => measure(python, ['scripts/bench/duckdb-results.py', path, month.month, zones]),
    'floor-first': () => floor(db, peersTrips, encoded, 'first'),
    'floor-afterwards': () => floor(db, peersTrips, encoded, 'afterwards'),
    'pymongoarrow-first': () => peer('first'),
    'pymongoarrow-afterwards': () => peer('afterwards'),
    insertMany: () => measureNode(['scripts/bench/insert-many.js', path, month.month, uri, db.databaseName]),
  };

  async function checkWork(contender: Contender, stdout = ''): Promise<void> {
    if (contender === 'verify') return;
    const trips = await db
      .collection(contender === 'taxi-etl' ? tripsName(month) : peersTrips)
      .estimatedDocumentCount();
    ours ??= { trips, results: await countResults(db) };
    if (contender === 'duckdb') assert.deepEqual(JSON.parse(stdout), ours.results);
    else if (contender === 'results-only') assert.deepEqual(await countResults(db), ours.results);
    else assert.equal(trips, ours.trips, `${contender} stored another number of trips.`);
  }

  // `verify` follows the load that it checks.
  const order = options.peers.toSorted((a, b) => Number(b === 'verify') - Number(a === 'verify'));
  const laps = new Map<Contender, Lap[]>((['taxi-etl', ...order] as const).map((contender) => [contender, []]));
  // Turn by turn, so that a slow minute of the machine's falls on all alike.
  for (let run = 1; run <= options.runs; run++) {
    for (const [contender, own] of laps) {
      const lap: Lap & { stdout?: string } = await timeLap(db, runners[contender], contender === 'verify');
      own.push(lap);
      await checkWork(contender, lap.stdout);
      if (hasFloor && encoded.length === 0) encoded = await readEncoded(db, tripsName(month));
      console.error(`run ${run}: ${contender} took ${lap.seconds.toFixed(1)} s`);
    }
  }
  console.log(`${path}: ${formatCount(ours?.trips ?? 0)} trips, ${options.runs} times\n\n${summarise(laps)}`);
}).finally(() => cdn.close());
