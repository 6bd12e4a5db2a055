import { MongoServerError } from 'mongodb';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { explainMongoError } from '../../src/store/connect/errors.js';
import { restoreAfterEach } from '../support/checkpoint.js';
import { createFaultyWorld, outcomes, type FaultyWorld } from '../support/faults.js';
import { STAGE } from '../support/stages.js';

let world: FaultyWorld;
beforeAll(async () => {
  world = await createFaultyWorld();
  for (const month of ['2024-01', '2024-02']) world.publish('yellow', month, 50);
});
restoreAfterEach(() => world);
afterAll(() => world.close());

const backfill = (range, settings = {}) => world.backfill(range, { mongodb_uri: world.proxy.uri, ...settings });

test("Atlas's refusal of a compressor names the setting, and not the quota", async () => {
  world.proxy.answer = (sent) =>
    sent.storageEngine && { ok: 0, code: 8000, errmsg: 'parameter storageEngine is disallowed in create command' };
  const refused = await backfill('2024-01', { compression: 'zstd' });
  expect(refused.months).toMatchObject([{ error: expect.stringContaining('Remove the setting "compression"') }]);
  expect(refused.log).not.toMatch(/quota|drop/);
  expect(outcomes(await backfill('2024-01'))).toEqual(['2024-01 loaded']);
});

test('a collMod that meets another, and work that an overloaded server sheds, are tried again', async () => {
  const overloaded = { code: 462, errorLabels: ['SystemOverloadedError'] };
  const faults = new Map<any, object>([
    [STAGE.views, { code: 117 }],
    [STAGE.staging, overloaded],
    [STAGE.trips, overloaded],
    [STAGE.rename, overloaded],
  ]);
  world.proxy.answer = (sent) => {
    const [stage, fault] = [...faults].find(([matches]) => matches(sent)) ?? [];
    return faults.delete(stage) && { ok: 0, errmsg: 'Not now', ...fault };
  };
  const run = await backfill('2024-02');
  expect([run.status, outcomes(run), faults.size], run.log).toEqual(['ok', ['2024-02 loaded'], 0]);
  expect(run.log).toContain('MongoDB is busy');
  await world.expectAtRest();
});

test.each([
  ['bad auth : Authentication failed.', /user name or password/],
  ['user is not allowed to do action [collMod] on [authors.processed_trips]', /lacks a privilege/],
  ['cannot create a new collection -- already using 500 collections of 500', /out of space or quota/],
  ['Pipeline length greater than 50 not supported', /^Atlas refused: Pipeline length/],
  ['shardCollection is not allowed or the syntax is incorrect', /^Atlas refused: shardCollection/],
])('"%s" from Atlas is final, and is explained by %s', (message, explanation) =>
  expect(explainMongoError(new MongoServerError({ code: 8000, message }))).toMatchObject({
    name: 'OutageError',
    retryable: false,
    message: expect.stringMatching(explanation),
  }),
);
