import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { drop } from '../../dist/pipeline/commands/drop.js';
import { addMonths, currentMonth } from '../../src/tlc/months.js';
import { DAY_MS } from '../../src/tlc/time.js';
import { contextFor, createFaultyWorld, outcomes, startWebhook, type FaultyWorld } from '../support/faults.js';

const start = addMonths(currentMonth(), -1);

let world: FaultyWorld;
let webhook;
beforeEach(async () => {
  [world, webhook] = await Promise.all([createFaultyWorld(), startWebhook()]);
});
afterEach(() => (webhook.close(), world.close()));

/** What the webhook heard of one more run. */
async function heardOfRun(settings = {}) {
  webhook.events = [];
  await world.run({ start, webhook_url: webhook.url, download_attempts: 1, ...settings });
  return webhook.events.map(({ event, reminder }) => (reminder ? 'reminder' : event));
}

test('a failure is told when it begins or changes, daily while it lasts, and when it has cleared', async () => {
  const answerWith = (status) => (world.cdn.intercept = (_request, response) => response.writeHead(status).end());
  answerWith(500);
  webhook.status = 404;
  expect(await heardOfRun()).toEqual(['failure']);
  webhook.status = 200;
  expect([await heardOfRun(), await heardOfRun()]).toEqual([['failure'], []]);
  answerWith(503);
  expect(await heardOfRun()).toEqual(['failure']);
  const { since } = webhook.events[0];

  const path = join(world.stateDir, 'alerts.json');
  const yesterday = new Date(Date.now() - DAY_MS + 60_000).toISOString();
  await writeFile(path, (await readFile(path, 'utf8')).replace(/("told_at": ")[^"]*/, `$1${yesterday}`));
  expect([await heardOfRun(), await heardOfRun()]).toEqual([['reminder'], []]);

  world.cdn.intercept = undefined;
  expect(await heardOfRun()).toEqual(['recovered']);
  expect(webhook.events[0].since).toBe(since);
  expect(await heardOfRun()).toEqual([]);
});

test('so is the loss of MongoDB', async () => {
  const mongodb_uri = `${world.proxy.uri}&serverSelectionTimeoutMS=100`;
  world.proxy.set('down');
  expect([await heardOfRun({ mongodb_uri }), await heardOfRun({ mongodb_uri })]).toEqual([['failure'], []]);
  world.proxy.set('open');
  expect(await heardOfRun({ mongodb_uri: world.proxy.uri })).toEqual(['recovered']);
});

test('like failures are one line, and `drop` clears them, unless it is refused or declined', async () => {
  world.publish('yellow', '2023-10', 100);
  await world.backfill('2023-01..2023-10');
  const [status, refused] = [await world.ok('status'), await world.cli('drop', '2023')];
  expect(status.stdout.match(/^Failed.*/gm)).toEqual([expect.stringContaining('yellow 2023-01..2023-09')]);
  expect(refused.code).toBe(2);
  const context = contextFor({ mongodb_uri: world.uri, database: world.db.databaseName, state_dir: world.stateDir });
  await drop(context, { first: '2023-01' }, { tripsOnly: false, confirm: async () => false });
  expect((await world.all('runs')).map(({ command }) => command)).toEqual(['backfill']);

  expect(outcomes(await world.drop('2023-01..2023-02'))).toEqual(['2023-01 dropped', '2023-02 dropped']);
  expect((await world.status()).failures).toHaveLength(7);
  await world.ok('drop', '2023', '--failed-only', '--yes');
  expect(await world.status()).toMatchObject({ failures: [], months: [{ month: '2023-10' }], dropped: { length: 9 } });
  await world.expectAtRest();
});

test('old runs are pruned, except those that failures and health are told by', async () => {
  const ids = async () => (await world.all('runs')).map(({ _id }) => _id);
  await world.run({ start });
  const lastGood = await world.run();
  await world.backfill('2023-01');
  const failed = await world.backfill('2023-01..2023-02');
  const dismissal = await world.drop('2023-02');
  await world.backfill(start);
  const earlier = (field) => ({ [field]: { $subtract: [`$${field}`, 91 * DAY_MS] } });
  await world.db.collection('runs').updateMany({}, [{ $set: { ...earlier('started_at'), ...earlier('finished_at') } }]);

  const young = await world.backfill(start, { keep_runs_days: 'null' });
  expect(await ids()).toHaveLength(7);
  const pruning = await world.backfill(start);
  expect(await ids()).toEqual([lastGood, failed, dismissal, young, pruning].map(({ _id }) => _id));
  expect((await world.status()).failures).toMatchObject([{ month: '2023-01' }]);
});
