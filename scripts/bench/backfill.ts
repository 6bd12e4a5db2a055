// Times a backfill month by month, then a run with nothing to do. See docs/performance.md.
import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Command, Option } from 'commander';
import { formatTable } from '../../src/cli/output/fit.js';
import { resultsOf } from '../../src/services/index.js';
import { findLoads } from '../../src/store/catalog/loads.js';
import { formatBytes } from '../../src/support/format.js';
import { preparePython } from './inputs.js';
import { serveFolder } from '../serve-folder.js';
import { measure, measureNode, median } from './measure.js';
import { diskBytes, MAIN, settle, STATE_DIR, withBenchDatabase } from './server.js';

const SAMPLE_EVERY_MS = 1000;
const REPEATS = 3;

const command = new Command('npm run bench:backfill --')
  .argument('<folder>', 'laid out like the CDN, with yellow months up to a recent one')
  .argument('<range>', 'the months to load')
  .option('--mongodb-uri <uri>', 'the server (default: an embedded one)')
  .option('--results-only', 'store no trips')
  .addOption(
    new Option('--peer <order>', 'then time PyMongoArrow on the same months, with its index built so').choices([
      'first',
      'afterwards',
    ]),
  )
  .option('--queries', 'also time every query')
  .option('--keep', 'keep the database, to measure other commands on it')
  .parse();
const [folder, range] = command.args;
const {
  peer,
  resultsOnly,
  queries: timesQueries,
} = command.opts<{ peer?: string; resultsOnly?: true; queries?: true }>();

async function residentBytes(pid: number): Promise<number> {
  const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(pid)]).catch(() => ({ stdout: '0' }));
  return Number(stdout) * 1024;
}

await rm(join(STATE_DIR, 'downloads'), { recursive: true, force: true });
const cdn = await serveFolder(folder);
await withBenchDatabase(command.opts(), async (db, uri) => {
  const flags = [
    '--service',
    'yellow',
    '--base-url',
    cdn.url,
    '--mongodb-uri',
    uri,
    '--database',
    db.databaseName,
    '--state-dir',
    STATE_DIR,
  ];
  const medianSeconds = async (...words: string[]): Promise<number> => {
    const times: number[] = [];
    while (times.length < REPEATS) times.push((await measureNode([MAIN, ...words, ...flags])).seconds);
    return median(times);
  };

  const samples: { at: number; bytes: number }[] = [];
  let sampler: NodeJS.Timeout | undefined;
  const whole = await measureNode(
    [MAIN, 'backfill', range, ...flags, ...(resultsOnly ? ['--results-only'] : [])],
    (pid) => {
      sampler = setInterval(
        () => void residentBytes(pid).then((bytes) => samples.push({ at: Date.now(), bytes })),
        SAMPLE_EVERY_MS,
      );
    },
  ).finally(() => clearInterval(sampler));
  await settle(db);

  const loads = await findLoads(db);
  const months = loads.map(({ month, rows_read, timings, loaded_at }) => {
    const seconds = timings.build_seconds + (timings.publish_seconds ?? 0);
    const during = samples.filter(({ at }) => at <= Number(loaded_at) && at >= Number(loaded_at) - seconds * 1000);
    return {
      month,
      rows: rows_read,
      'fetch s': timings.fetch_seconds,
      'load s': seconds,
      memory: formatBytes(Math.max(0, ...during.map(({ bytes }) => bytes))),
    };
  });
  console.log(`\n${formatTable(months)}\n`);
  console.log(
    `In all ${whole.seconds.toFixed(1)} s, at most ${formatBytes(whole.peakBytes ?? 0)}; on disk ${formatBytes(await diskBytes(db))}.`,
  );
  console.log(`A run with nothing to do: ${(await medianSeconds('run', '--start', loads[0].month)).toFixed(2)} s.\n`);

  const queries = [];
  for (const { name } of timesQueries ? resultsOf(['yellow']) : []) {
    const row: Record<string, unknown> = { query: name };
    for (const format of ['table', 'csv', 'json'])
      row[`${format} s`] = await medianSeconds('query', name, '--format', format);
    queries.push(row);
  }
  if (timesQueries) console.log(formatTable(queries));

  if (!peer) return;
  const files = loads.flatMap((load) => [join(folder, 'trip-data', load.source.name), load.month]);
  const python = preparePython();
  await db.dropDatabase();
  await settle(db);
  const { seconds } = await measure(python, ['scripts/bench/peer.py', uri, db.databaseName, peer, ...files]);
  console.log(
    `\nPyMongoArrow took ${seconds.toFixed(1)} s, which is ${(seconds / whole.seconds).toFixed(2)} times as long.`,
  );
}).finally(() => cdn.close());
