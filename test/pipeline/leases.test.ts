import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { restoreAfterEach } from '../support/checkpoint.js';
import { createFaultyWorld, during, outcomes, until, type FaultyWorld } from '../support/faults.js';
import { command } from '../support/mongo-proxy.js';
import { STAGE, twoEditions } from '../support/stages.js';

let world: FaultyWorld;
let editions;
beforeAll(async () => {
  world = await createFaultyWorld();
  editions = await twoEditions(world);
});
restoreAfterEach(() => world);
afterAll(() => world.close());

describe('a holder that is paused until its lease has run out', () => {
  /** The command that it was sending arrives only when it is woken. */
  async function pauseAt(matches, ...args) {
    const holding = world.proxy.hold(matches);
    world.env.TAXI_ETL_LEASE_SECONDS = '1';
    const process = world.startWarm(...args, '--state-dir', join(world.dir, 'paused'));
    delete world.env.TAXI_ETL_LEASE_SECONDS;
    const held = await during(process, holding);
    process.child.kill('SIGSTOP');
    await until(() => world.count('leases', { $expr: { $lt: ['$expires_at', '$$NOW'] } }));
    return async function wake() {
      await held.release();
      process.child.kill('SIGCONT');
      return process.done;
    };
  }

  const stages = ['trips', 'begin', 'rename', 'deleteRejected', 'mergeRejected', 'deleteResults', 'insertResults'];

  test.each(stages)('at %s cannot change the month that took its place', async (stage) => {
    const { contents } = editions.current();
    editions.republish();
    const wake = await pauseAt(STAGE[stage], 'backfill', '2024-01');
    editions.republish();
    expect((await world.backfill('2024-01', { force: true })).status).toBe('ok');
    const { load_id } = await world.load('yellow', '2024-01');

    expect(await wake()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('another process took the month'),
    });
    expect(await world.load('yellow', '2024-01')).toMatchObject({ load_id });
    expect(await world.contents()).toEqual(contents);
    await world.expectAtRest();
    expect((await world.status()).failures).toEqual([]);
  });

  test('while cleaning up cannot remove what came after it', async () => {
    const wake = await pauseAt(STAGE.deleteParts, 'backfill', '2024-01', '--force');
    await world.backfill('2024-01', { force: true });
    await wake();
    await world.expectAtRest();
  });

  test('in a drop cannot drop the month that was loaded since', async () => {
    const wake = await pauseAt(STAGE.dropTrips, 'drop', '2024-01', '--yes');
    await world.backfill('2024-01');
    await wake();
    expect(await world.contents()).toEqual(editions.current().contents);
    await world.expectAtRest();
  });

  test.each(['insertResults', 'mergeRejected'])(
    'at %s writes nothing of a month that was dropped meanwhile',
    async (stage) => {
      const wake = await pauseAt(STAGE[stage], 'backfill', '2024-01', '--force');
      await world.drop('2024-01');
      await wake();
      expect(await world.all('loads')).toEqual([]);
      await world.expectAtRest();
    },
  );

  test('cannot publish a first load, nor keep its successor from doing so', async () => {
    await world.drop('2024-01');
    const wake = await pauseAt(STAGE.begin, 'backfill', '2024-01');
    const building = world.proxy.hold(STAGE.count);
    const successor = world.backfill('2024-01', { mongodb_uri: world.proxy.uri });
    const held = await building;
    expect((await wake()).code).toBe(1);
    expect(await world.all('loads')).toEqual([]);
    await held.release();
    expect(outcomes(await successor)).toEqual(['2024-01 loaded']);
    await world.expectAtRest();
  });

  test('goes on if nobody took over', async () => {
    const { contents } = editions.republish();
    const wake = await pauseAt(STAGE.deleteResults, 'backfill', '2024-01');
    expect((await wake()).code).toBe(0);
    expect(await world.contents()).toEqual(contents);
  });
});

describe('commands that overlap', () => {
  async function heldAt(matches, start) {
    const holding = world.proxy.hold(matches);
    const result = start({ mongodb_uri: world.proxy.uri });
    return { result, ...(await holding) };
  }

  test("a holder takes the record back from an earlier holder's late token", async () => {
    const first = await heldAt(STAGE.loaded, (via) => world.backfill('2024-01', { force: true, ...via }));
    await world.db.collection('loads').updateOne({}, { $set: { lease: 'late' } });
    await first.release();
    expect(outcomes(await first.result)).toEqual(['2024-01 loaded']);
  });

  test('a second loader takes the other months, waits for the held one, and does not load it again', async () => {
    for (const month of ['2024-02', '2024-03']) world.publish('yellow', month, 200);
    const first = await heldAt(STAGE.trips, (via) => world.backfill('2024-02', via));
    const second = world.backfill('2024-02..2024-03');
    await until(async () => (await world.load('yellow', '2024-03'))?.status === 'loaded');
    await first.release();
    expect(outcomes(await first.result)).toEqual(['2024-02 loaded']);
    expect(outcomes(await second)).toEqual(['2024-02 up_to_date', '2024-03 loaded']);
    await world.expectAtRest();
  });

  test('a drop waits for the load of its month, and then removes it', async () => {
    world.publish('yellow', '2024-03', 200);
    const load = await heldAt(STAGE.rename, (via) => world.backfill('2024-03', via));
    const drop = world.start('drop', '2024-03', '--yes');
    await drop.waitFor(/Waiting for another process/);
    await load.release();
    expect([(await load.result).status, (await drop.done).code]).toEqual(['ok', 0]);
    expect(await world.load('yellow', '2024-03')).toBeNull();
    await world.expectAtRest();
  });

  test('an index that is added during a drop does not bring the collection back', async () => {
    const indexing = await heldAt(command('createIndexes', /^trips_/), (via) =>
      world.backfill('2024-01', { indexes: 'PULocationID', ...via }),
    );
    await world.drop('2024-01');
    await indexing.release();
    expect((await indexing.result).status).toBe('ok');
    expect(await world.collections()).not.toContain('trips_yellow_2024_01');
  });
});

test('three loaders with a state folder each share one backfill of a new database', async () => {
  await world.db.dropDatabase();
  const months = [1, 2, 3, 4, 5, 6].map((month) => `2024-0${month}`);
  for (const month of months) world.publish('yellow', month, 200);
  // A loader holds two months at most, so while three loads are held up, the third loader cannot be left without one.
  const holds = [1, 2, 3].map(() => world.proxy.hold(STAGE.trips));
  const loaders = ['a', 'b', 'c'].map((name) =>
    world.ok('backfill', '2024-01..2024-06', '--json', '--state-dir', join(world.dir, name)),
  );
  for (const held of await Promise.race([Promise.all(holds), Promise.all(loaders)])) await held.release();

  const shares = (await Promise.all(loaders)).map(({ json }) =>
    json().months.flatMap(({ month, outcome }) => (outcome === 'loaded' ? [month] : [])),
  );
  expect(shares.flat().sort()).toEqual(months);
  expect(shares.map((share) => share.length > 0)).toEqual([true, true, true]);
  for (const month of months) expect(world.cdn.downloadsOf(`${month}.parquet`)).toHaveLength(1);
  await world.expectAtRest();
});
