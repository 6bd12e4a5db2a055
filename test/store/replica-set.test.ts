import { afterAll, beforeAll, expect, test } from 'vitest';
import { restoreAfterEach } from '../support/checkpoint.js';
import { createFaultyWorld, outcomes, until, type FaultyWorld } from '../support/faults.js';
import { startMongod } from '../support/mongod.js';

let world: FaultyWorld;
let members;
const findPrimary = () =>
  until(async () => {
    const replies = await Promise.all(members.map((member) => member.admin({ hello: 1 })));
    return members[replies.findIndex(({ isWritablePrimary }) => isWritablePrimary)];
  });
const secondariesOf = (primary) => members.filter((member) => member !== primary);
const failPoint = (member, name, mode, data = {}) => member.admin({ configureFailPoint: name, mode, data });

beforeAll(async () => {
  members = await Promise.all([1, 2, 3].map(() => startMongod('--replSet', 'set', '--oplogSize', '50')));
  const config = { _id: 'set', members: members.map(({ host }, _id) => ({ _id, host })) };
  await members[0].admin({ replSetInitiate: { ...config, settings: { heartbeatIntervalMillis: 200 } } });
  // Sooner than the election timeout, which stays long so that a busy machine causes no elections.
  await until(() => members[0].admin({ replSetStepUp: 1 }).catch(() => false));
  await findPrimary();
  world = await createFaultyWorld({ uri: `mongodb://${members.map(({ host }) => host)}/?replicaSet=set` });
  world.publish('yellow', '2024-01', 300);
  await world.backfill('2024-01');
});
restoreAfterEach(() => world);
afterAll(() => Promise.resolve(world?.close()).finally(() => Promise.all(members.map((member) => member.close()))));

test('a primary that steps down in mid-load costs no row and doubles none', async () => {
  const contents = await world.contents();
  const primary = await findPrimary();
  // The server stops at the first batch that it is inserting into staging.
  const { count } = await failPoint(primary, 'hangDuringBatchInsert', 'alwaysOn', { shouldCheckForInterrupt: true });
  const running = world.backfill('2024-01', { force: true });
  await primary.admin({ waitForFailPoint: 'hangDuringBatchInsert', timesEntered: count + 1, maxTimeMS: 90_000 });
  expect(await world.staging()).toHaveLength(2);
  const steppingDown = primary.admin({ replSetStepDown: 60, secondaryCatchUpPeriodSecs: 30 });
  await until(async () => !(await primary.admin({ hello: 1 })).isWritablePrimary);
  await failPoint(primary, 'hangDuringBatchInsert', 'off');
  await steppingDown;

  const run = await running;
  expect(outcomes(run), run.log).toEqual(['2024-01 loaded']);
  expect(await findPrimary()).not.toBe(primary);
  expect(await world.contents()).toEqual(contents);
  await world.expectAtRest();
});

test('a month is not published while only the primary has it', async () => {
  const primary = await findPrimary();
  const replicate = (mode) =>
    Promise.all(secondariesOf(primary).map((member) => failPoint(member, 'stopReplProducer', mode)));
  const before = await world.load('yellow', '2024-01');
  const { count } = await failPoint(primary, 'hangDuringBatchInsert', 'alwaysOn');
  const running = world.backfill('2024-01', { force: true });
  await primary.admin({ waitForFailPoint: 'hangDuringBatchInsert', timesEntered: count + 1, maxTimeMS: 90_000 });
  await replicate('alwaysOn');
  await failPoint(primary, 'hangDuringBatchInsert', 'off');

  const stagedTrips = world.db.collection((await world.staging()).at(-1));
  await until(async () => (await stagedTrips.countDocuments()) === before.rows_loaded);
  await until(
    async () =>
      (await primary.admin({ currentOp: 1, 'command.findAndModify': 'leases', secs_running: { $gte: 1 } })).inprog
        .length,
  );
  expect(await world.load('yellow', '2024-01')).toMatchObject({ load_id: before.load_id, status: 'loaded' });

  await replicate('off');
  expect(outcomes(await running)).toEqual(['2024-01 loaded']);
  await world.expectAtRest();
});
