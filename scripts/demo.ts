import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { shellQuote } from '../src/support/format.js';
import { serveFolder } from './serve-folder.js';
import { isolatedEnvironment, writeSyntheticCdn } from './synthetic/cdn.js';

const RANGE = { first: '2024-01', last: '2024-03' };
const ROWS = { yellow: 40_000, green: 8000, fhv: 8000, fhvhv: 30_000 };
const DATABASE = 'synthetic_taxi_demo';
const HEADING = [
  '--title',
  'SYNTHETIC taxi trips',
  '--subtitle',
  'Made up for a demo: none of this is about New York.',
];

const folder = resolve(process.argv[2] ?? '.cache/demo');
const [cdnFolder, stateDir, report] = ['cdn', 'state', 'synthetic-report.html'].map((name) => join(folder, name));

async function show(baseUrl: string, ...words: string[]): Promise<void> {
  console.log(`\n$ taxi-etl ${words.map(shellQuote).join(' ')}`);
  const flags = ['--base-url', baseUrl, '--state-dir', stateDir, '--database', DATABASE];
  const child = spawn(process.execPath, ['dist/cli/main.js', ...words, ...flags], {
    stdio: 'inherit',
    env: isolatedEnvironment(),
  });
  const [code] = (await once(child, 'exit')) as [number | null];
  if (code !== 0) process.exit(code ?? 1);
}

console.log('Making SYNTHETIC months, dirty rows included, and made-up zones. None of it is data about New York.');
await writeSyntheticCdn(cdnFolder, RANGE, ROWS);
const cdn = await serveFolder(cdnFolder);
await show(cdn.url, 'backfill', `${RANGE.first}..${RANGE.last}`);
await show(cdn.url, 'backfill', RANGE.last, '--service', 'fhv,fhvhv');
await show(cdn.url, 'status');
await show(cdn.url, 'query', 'company_summary');
await show(cdn.url, 'query', 'routes', '--top', '5');
await show(cdn.url, 'query', 'duration_bins');
await show(cdn.url, 'ask', '--by', 'company', '--show', 'median_minutes,total_amount_per_mile', '--over', 'plausible');
await show(cdn.url, 'train');
await show(cdn.url, 'report', '--out', report, ...HEADING);
cdn.close();
console.log(`\nAll of the above is synthetic, and lives in ${folder}.`);
console.log(`Open the report: ${pathToFileURL(report).href}`);
console.log(
  `Its MongoDB is still running for mongosh. To stop it: npx taxi-etl db stop --state-dir ${shellQuote(stateDir)}`,
);
