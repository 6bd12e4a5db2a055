import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { restoreAfterEach } from '../support/checkpoint.js';
import { createFaultyWorld, outcomes, startWebhook, type FaultyWorld } from '../support/faults.js';
import { startMongod } from '../support/mongod.js';
import { STAGE, twoEditions } from '../support/stages.js';

let world: FaultyWorld;
let mongod, editions;
beforeAll(async () => {
  mongod = await startMongod();
  world = await createFaultyWorld({ uri: mongod.uri });
  editions = await twoEditions(world);
});
restoreAfterEach(() => world);
afterAll(() => world.close().finally(mongod.close));

const reload = (settings = {}) => world.backfill('2024-01', { force: true, mongodb_uri: world.proxy.uri, ...settings });
/** Quick to notice a server that is gone. */
const impatient = () => ({
  mongodb_uri: `${world.proxy.uri}&serverSelectionTimeoutMS=1000&heartbeatFrequencyMS=500&connectTimeoutMS=1500`,
  mongodb_retry_seconds: 0.1,
});
const errorsIn = (log) => log.match(/^error: .*/gm);

async function expectLoaded(running, { contents }) {
  const run = await running;
  expect(outcomes(run), run.log).toEqual(['2024-01 loaded']);
  expect(await world.contents()).toEqual(contents);
  await world.expectAtRest();
  return run;
}

describe('a passing fault is ridden out', () => {
  test('when the reply to any step is lost', async () => {
    const edition = editions.republish();
    const stages = [
      'staging',
      'trips',
      'count',
      'parts',
      'begin',
      'rename',
      'mergeRejected',
      'insertResults',
      'loaded',
    ];
    const losses = stages.map((stage) => world.proxy.hold(STAGE[stage]).then((held) => held.loseReply()));
    await expectLoaded(reload(), edition);
    await Promise.all(losses);
  });

  test('when a write that was given up on arrives in the middle of its repetition', async () => {
    const edition = editions.republish();
    const [first, second] = [world.proxy.hold(STAGE.insertResults), world.proxy.hold(STAGE.insertResults)];
    const running = reload();
    const late = await first;
    late.hangUp();
    const repetition = await second;
    await late.release();
    await repetition.release();
    await expectLoaded(running, edition);
  });

  test('when the server crashes and restarts in mid-load', async () => {
    const edition = editions.republish();
    const holding = world.proxy.hold(STAGE.trips);
    const running = reload();
    await holding;
    await mongod.kill();
    await mongod.start();
    await expectLoaded(running, edition);
  });

  test('when rows that the server took are gone', async () => {
    const edition = editions.republish();
    const holding = world.proxy.hold(STAGE.count);
    const running = reload();
    const held = await holding;
    await world.db.collection((await world.staging()).at(-1)).deleteOne({});
    await held.release();
    expect((await expectLoaded(running, edition)).log).toMatch(/MongoDB holds \d+ of \d+ rows.*Starting it again/);
  });
});

describe('a lasting fault is said once, and changes nothing', () => {
  test.each(['down', 'silent'] as const)('when the server is %s at the start', async (mode) => {
    const webhook = await startWebhook();
    world.proxy.set(mode);
    const { _id, log } = await reload({ ...impatient(), webhook_url: webhook.url });
    webhook.close();
    expect(errorsIn(log)).toEqual([expect.stringMatching(/Cannot reach MongoDB at 127\.0\.0\.1:\d+/)]);
    expect(webhook.events).toMatchObject([{ event: 'failure' }]);

    world.proxy.set('open');
    await reload({ force: false });
    expect(await world.all('runs', { _id })).toMatchObject([{ status: 'failed', started_at: expect.any(Date) }]);
  });

  test('when the server falls silent in mid-load', async () => {
    const { trips } = editions.current();
    const edition = editions.republish();
    const holding = world.proxy.hold(STAGE.trips);
    const running = reload(impatient());
    await holding;
    world.proxy.set('silent');
    const { _id, log } = await running;
    expect(errorsIn(log)).toEqual([expect.stringMatching(/^error: yellow 2024-01: Lost MongoDB/)]);
    expect(await world.count('processed_trips')).toBe(trips);

    await world.db.collection('leases').updateMany({}, { $set: { expires_at: new Date(0) } });
    expect((await world.status()).failures).toMatchObject([{ month: '2024-01' }]);
    world.proxy.set('open');
    await expectLoaded(reload(), edition);
    expect(await world.all('runs', { _id })).toMatchObject([
      { status: 'failed', months: [{ outcome: 'failed', error: expect.stringContaining('Lost MongoDB') }] },
    ]);
    expect((await world.status()).failures).toEqual([]);
  });

  test.for(["Atlas's quota", 'its disk'])(
    'when the server reaches the end of %s, and takes only removals',
    async (limit, { onTestFinished }) => {
      const failCommands = ['insert', 'update', 'findAndModify', 'create'];
      const overQuota = { ok: 0, code: 8000, errmsg: 'you are over your space quota, using 513 MB of 512 MB' };
      async function failWrites(mode) {
        const data = { failCommands, errorCode: 14031, appName: 'taxi-etl' };
        if (limit === 'its disk') await mongod.admin({ configureFailPoint: 'failCommand', mode, data });
        else world.proxy.answer = (sent) => mode !== 'off' && failCommands.includes(Object.keys(sent)[0]) && overQuota;
      }
      onTestFinished(() => failWrites('off'));
      const holding = world.proxy.hold(STAGE.trips);
      const running = reload();
      const held = await holding;
      await failWrites('alwaysOn');
      await held.release();
      const { log } = await running;
      expect(errorsIn(log)).toEqual([expect.stringMatching(/yellow 2024-01: MongoDB is out of space or quota/)]);
      expect(log).not.toContain('again');
      expect(await world.contents()).toEqual(editions.current().contents);
    },
  );
});

test('a local file that an outage cuts off is recorded as a failed month', async () => {
  const name = 'yellow_tripdata_2024-01.parquet';
  const file = await world.file(name, world.cdn.files.get(`/trip-data/${name}`));
  world.proxy.answer = (sent) => STAGE.trips(sent) && { ok: 0, code: 8000, errmsg: 'you are over your space quota' };
  const { code, stderr } = await world.cli('load', file, '--force');
  expect([code, errorsIn(stderr)]).toEqual([1, [expect.stringContaining('yellow 2024-01: MongoDB is out of space')]]);
  expect((await world.status()).failures).toMatchObject([{ month: '2024-01' }]);
  await world.expectAtRest();
});

test('a month is recorded after a journalled write to a majority, whatever the URI asks for', async () => {
  world.proxy.commands.length = 0;
  await reload({ mongodb_uri: `${world.proxy.uri}&w=0&journal=false` });
  const { commands } = world.proxy;
  const lastInsert = commands.findLastIndex(STAGE.trips);
  const beforeCount = commands.slice(lastInsert, commands.findIndex(STAGE.count)).find((sent) => sent.findAndModify);
  for (const sent of [beforeCount, commands.find(STAGE.begin), commands.find(STAGE.loaded)])
    expect(sent.writeConcern).toMatchObject({ w: 'majority', j: true });
  expect(commands[lastInsert].writeConcern.w).toBe(1);
});
