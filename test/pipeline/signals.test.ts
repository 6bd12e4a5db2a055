import { afterEach, beforeEach, expect, test } from 'vitest';
import { createFaultyWorld, during, startWebhook, until, type FaultyWorld } from '../support/faults.js';
import { STAGE } from '../support/stages.js';

// A stop that takes too long is cut off, and says so. A clean stop therefore shows that it was in time.
const GAVE_UP = 'Not waiting any longer';

let world: FaultyWorld;
beforeEach(async () => {
  world = await createFaultyWorld();
  for (const month of ['2024-01', '2024-02']) world.publish('yellow', month, 200);
});
afterEach(() => world.close());

const backfill = () => world.start('backfill', '2024-01..2024-02', '--force');

async function expectCleanStop(process, meanwhile = async () => {}) {
  process.child.kill('SIGTERM');
  await process.waitFor(/Stopping/);
  await meanwhile();
  const { code, stderr } = await process.done;
  expect(code).toBe(1);
  expect(stderr.match(/^error: .*/gm)).toEqual([expect.stringContaining('Stopped by a signal')]);
  expect(stderr).not.toContain(GAVE_UP);
  expect((await world.all('runs')).at(-1).status).toBe('interrupted');
  expect(await world.all('leases', { 'holder.pid': process.child.pid })).toEqual([]);
}

const onDownload = (answer) =>
  new Promise<void>((resolve) => {
    world.cdn.intercept = ({ url, headers }, response, body) =>
      url.endsWith('.parquet') && !headers.range && (answer(response, body), resolve(), true);
  });

test('SIGTERM ends a download', async () => {
  const process = backfill();
  await during(
    process,
    onDownload((response, body) => response.write(body.subarray(0, 100))),
  );
  await expectCleanStop(process);
});

test('SIGTERM ends a back-off', async () => {
  const process = backfill();
  void onDownload((response) => response.writeHead(429, { 'retry-after': '600' }).end());
  await process.waitFor(/Trying again in 10 min/);
  await expectCleanStop(process);
});

test('SIGTERM ends a build, and gives back the month that was fetched ahead', async () => {
  const process = backfill();
  await during(process, world.proxy.hold(STAGE.trips));
  await until(async () => (await world.count('leases')) === 2);
  await expectCleanStop(process);
  expect(await world.all('loads')).toEqual([]);
  await world.expectAtRest();
});

test('SIGTERM lets a publication finish, and does not wait for a webhook that hangs', async ({ onTestFinished }) => {
  const webhook = await startWebhook();
  onTestFinished(webhook.close);
  webhook.status = undefined;
  world.env.TAXI_ETL_WEBHOOK_URL = webhook.url;
  const process = backfill();
  const held = await during(process, world.proxy.hold(STAGE.rename));
  await expectCleanStop(process, held.release);
  expect(await world.all('loads')).toMatchObject([{ month: '2024-01' }]);
  await world.expectAtRest();
});

test('SIGTERM ends the wait for a lease on another machine', async () => {
  const lease = { service: 'yellow', month: '2024-01', token: 't', holder: { host: 'elsewhere', pid: 1 } };
  await world.db.collection<any>('leases').insertOne({ _id: 'yellow_2024-01', ...lease, expires_at: new Date(4e12) });
  const process = world.start('backfill', '2024-01', '--force');
  await process.waitFor(/Waiting for another process/);
  await expectCleanStop(process);
});

test('a stop that MongoDB holds up is cut short by a second signal, and else by itself', async () => {
  const stuck = [];
  for (const month of ['2024-01', '2024-02']) {
    const process = world.start('backfill', month, '--force');
    await during(process, world.proxy.hold(STAGE.parts));
    process.child.kill('SIGTERM');
    stuck.push(process);
  }
  const [patient, impatient] = stuck;
  const signals = setInterval(() => impatient.child.kill('SIGINT'), 200);
  expect(await impatient.done.finally(() => clearInterval(signals))).toMatchObject({
    code: 1,
    stderr: expect.not.stringContaining(GAVE_UP),
  });
  expect(await patient.done).toMatchObject({ code: 1, stderr: expect.stringContaining(GAVE_UP) });
  expect(await world.logFiles()).toContain(GAVE_UP);
  await world.backfill('2024-01');
  await world.expectAtRest();
});
