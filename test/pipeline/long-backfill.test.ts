import { expect, onTestFinished } from 'vitest';
import { CdnClient } from '../../dist/extract/cdn/client.js';
import { backfill } from '../../dist/pipeline/commands/backfill.js';
import { drop } from '../../dist/pipeline/commands/drop.js';
import { rowsInFile } from '../../dist/pipeline/month/disk.js';
import { addMonths, currentMonth, monthStart, parseRange } from '../../dist/tlc/months.js';
import { startCdn } from '../support/cdn.js';
import { contextFor, test, until } from '../support/faults.js';

const block = (response) => response.writeHead(403).end('<html>Request blocked.</html>');

/** A patient client, and a source that blocks the requests for which `blocks(count, url)` holds. */
async function blockedClient(blocks, blockPatienceMs = 3_600_000) {
  const cdn = await startCdn();
  cdn.put('a', 'PAR1');
  cdn.intercept = ({ url }, response) => blocks(cdn.requests.length, url) && block(response);
  const context = contextFor({ base_url: cdn.url, download_attempts: 2 });
  const client = Object.assign(new CdnClient(context), { blockPatienceMs });
  onTestFinished(() => client.close().then(cdn.close));
  return { client, waits: () => context.lines.filter((line) => /until \d\d:\d\d UTC at most/.test(line)) };
}

const contextIn = (world, settings) =>
  contextFor({
    mongodb_uri: world.uri,
    database: world.db.databaseName,
    state_dir: world.stateDir,
    base_url: world.cdn.url,
    service: 'yellow',
    ...settings,
  });

test('a block is waited out, with one request after each pause', async () => {
  const { client, waits } = await blockedClient((count) => count <= 5);
  expect(await client.probe('a')).toMatchObject({ bytes: 4 });
  expect(waits()).toHaveLength(3);
});

test('a block that outlasts the patience is an outage', async () => {
  const { client } = await blockedClient(() => true, 300);
  await expect(client.probe('a')).rejects.toMatchObject({ name: 'OutageError' });
});

test('one refused file is not waited for', async () => {
  const { client, waits } = await blockedClient((_count, url) => url === '/a');
  await expect(client.probe('a')).rejects.toMatchObject({ name: 'BlockedError' });
  expect(waits()).toEqual([]);
});

test('backfill waits by default, holds its lease meanwhile, and gives it back when stopped', async ({ world }) => {
  world.cdn.put('trip-data/yellow_tripdata_2023-01.parquet', 'PAR1');
  world.cdn.intercept = (_request, response) =>
    world.cdn.requests.length > 1 && response.writeHead(429, { 'retry-after': '3000' }).end();
  const context = contextIn(world, { download_retry_seconds: 1 });
  const done = backfill(context, parseRange('2023-01'), { force: false, dryRun: false });
  await until(() => context.lines.some((line) => /Waiting for the block.*in 50 min/.test(line)));
  expect(await world.count('leases')).toBe(1);
  context.stop();
  expect((await done).run.status).toBe('interrupted');
  expect(await world.count('leases')).toBe(0);
});

test.for([{}, { download_retry_seconds: 1, download_attempts: 1 }])(
  'backfill does not wait with short or few retries: %o',
  async (settings, { world }) => {
    world.cdn.intercept = (_request, response) => block(response);
    const { status, log } = await world.backfill('2023-01', { dryRun: true, ...settings });
    expect([status, log.includes('Waiting')]).toEqual(['failed', false]);
  },
);

test('each month is asked for once', async ({ world }) => {
  const months = [-4, -3, -2, -1, 0].map((offset) => addMonths(currentMonth(), offset));
  const paths = months.map((month) => `trip-data/yellow_tripdata_${month}.parquet`);
  for (const path of paths.slice(0, 3)) world.cdn.put(path, 'PAR1');
  await world.backfill(`${months[0]}..`, { dryRun: true, keep_trips_months: 2 });
  expect(world.cdn.requests.map(({ path }) => path.slice(1)).sort()).toEqual(paths);
});

test('like failures are folded in the log, and dropping them shows progress', async ({ world }) => {
  const { months, log } = await world.backfill('2022-01..2022-06');
  expect(months.filter(({ error }) => error?.includes('does not exist'))).toHaveLength(6);
  expect(log.match(/^error: .*does not exist/gm)).toHaveLength(3);
  expect(log).toMatch(/2022-04.*2022-06.*: failed like yellow 2022-01\./);

  const shown: string[] = [];
  const context = contextIn(world, {});
  context.progress.start = () => ({ update: (...at) => shown.push(at.join('/')), finish: () => shown.push('end') });
  await drop(context, parseRange('2022-01..2022-02'), { tripsOnly: false, confirm: async () => true });
  expect(shown).toEqual(['0/2', '1/2', 'end']);
});

test('fhv may be later than the rest before the source is called quiet', async ({ world }) => {
  const start = addMonths(currentMonth(), -3);
  const days = Math.floor((Date.now() - monthStart(start)) / 86_400_000);
  const { log } = await world.run({ start, service: 'yellow,fhv', quiet_after_days: days - 35 });
  expect(log.match(/gone quiet: \w+/g)).toEqual(['gone quiet: yellow']);
});

test.for([
  ['yellow', '2010-12', 33],
  ['yellow', '2011-01', 12.5],
  ['yellow', '2015-01', 17],
  ['fhv', '2017-05', 4],
  ['fhv', '2017-06', 9.1],
  ['fhv', '2024-01', 11],
] as const)('a row of %s %s is foreseen at %d bytes', ([service, month, bytes]) => {
  expect(rowsInFile({ service, month }, 1000 * bytes)).toBeCloseTo(1000);
});
