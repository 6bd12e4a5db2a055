import { readFileSync } from 'node:fs';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { isRunning } from '../../src/support/processes.js';
import { addMonths, currentMonth } from '../../src/tlc/months.js';
import { createFaultyWorld, during, freePort, startWebhook, until, type FaultyWorld } from '../support/faults.js';
import { STAGE } from '../support/stages.js';

const [FIRST, SECOND, THIRD] = [-3, -2, -1].map((offset) => addMonths(currentMonth(), offset));
const EVERY_SECOND = '* * * * * *';
/** Half a year away. */
const NOT_SOON = `0 0 1 ${Number(addMonths(currentMonth(), 6).slice(5))} *`;

let world: FaultyWorld;
let webhook, port;
beforeEach(async () => {
  [world, webhook, port] = await Promise.all([createFaultyWorld(), startWebhook(), freePort()]);
  Object.assign(world.env, { TAXI_ETL_WEBHOOK_URL: webhook.url, TAXI_ETL_METRICS_PORT: String(port) });
});
afterEach(() => (webhook.close(), world.close()));

const get = (path) => fetch(`http://127.0.0.1:${port}${path}`);
const metric = async (name) =>
  Number(
    (await (await get('/metrics')).text())
      .split('\n')
      .find((line) => line.startsWith(`taxi_etl_${name} `))
      ?.split(' ')[1],
  );
const runningPid = async () => (await world.all('runs')).at(-1).process.pid;

test('the daemon catches up at start-up, outlives a killed run, tries again early, and shows its state', async () => {
  for (const month of [FIRST, SECOND]) world.publish('yellow', month, 200);
  world.env.TAXI_ETL_FAILED_RUN_RETRY_MINUTES = '0.001';
  const daemon = world.start('daemon', '--start', FIRST, '--schedule', NOT_SOON);
  await during(daemon, world.proxy.hold(STAGE.trips));
  expect(daemon.output.stderr).toContain(`/metrics on 127.0.0.1:${port}`);
  expect([(await get('/healthz')).status, await metric('run_in_progress')]).toEqual([200, 1]);

  const retry = world.proxy.hold(STAGE.parts);
  process.kill(await runningPid(), 'SIGKILL');
  const held = await during(daemon, retry);
  const unhealthy = await get('/healthz');
  expect([unhealthy.status, await unhealthy.json()]).toMatchObject([
    503,
    { status: 'failing', last_run: { failures: 1 } },
  ]);
  expect(await metric('last_success_timestamp_seconds')).toBe(0);

  await held.release();
  await daemon.waitFor(/The run is done/);
  expect([(await get('/healthz')).status, (await get('/other')).status]).toEqual([200, 404]);
  expect(await metric('runs_total{status="ok"}')).toBe(1);
  expect(await metric('runs_total{status="failed"}')).toBe(1);
  expect(await metric('months_total{service="yellow",outcome="loaded"}')).toBe(2);
  expect(await metric('rows_total{service="yellow",outcome="loaded"}')).toBe(await world.count('processed_trips'));
  expect(await metric('last_success_timestamp_seconds')).toBeGreaterThan(0);
  expect((await world.all('runs')).map(({ status }) => status)).toEqual(['killed', 'ok']);
  expect(webhook.events[0].text).toContain('killed by SIGKILL');
  expect(webhook.events.map(({ event }) => event)).toEqual(['failure', 'month_loaded', 'month_loaded', 'recovered']);
  expect(await metric('newest_month_timestamp_seconds{service="yellow"}')).toBe(Date.parse(`${SECOND}-01`) / 1000);
  for (const name of [
    'database_size_bytes{kind="data"}',
    'disk_free_bytes{disk="mongodb"}',
    'disk_free_bytes{disk="state"}',
  ])
    expect(await metric(name), name).toBeGreaterThan(0);
  const served = await (await get('/metrics')).text();
  for (const name of readFileSync('deploy/prometheus-rules.yml', 'utf8').match(/\btaxi_etl_\w+/g))
    expect(served).toContain(`# TYPE ${name} `);

  const second = await world.cli('daemon');
  expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining('Cannot serve metrics') });
  daemon.child.kill('SIGTERM');
  expect((await daemon.done).code).toBe(0);
  await world.expectAtRest();
});

test('it runs on schedule after a failure, never overlaps itself, and stops cleanly in mid-run', async () => {
  delete world.env.TAXI_ETL_METRICS_PORT;
  world.publish('yellow', THIRD, 200);
  world.cdn.intercept = (_request, response) => response.writeHead(503).end();
  const daemon = world.start('daemon', '--start', THIRD, '--schedule', EVERY_SECOND, '--verbose');
  await daemon.waitFor(/The run failed/);
  world.cdn.intercept = undefined;
  await during(daemon, world.proxy.hold(STAGE.trips));
  // Ticks must pass while the run is held.
  const ticks = () => daemon.output.stderr.split('A run is due.').length;
  const ticksBefore = ticks();
  await until(() => ticks() >= ticksBefore + 2);
  await expect(get('/healthz')).rejects.toThrow();

  daemon.child.kill('SIGTERM');
  expect(await daemon.done).toMatchObject({ code: 0, stderr: expect.not.stringContaining('Not waiting any longer') });
  const runs = await world.all('runs');
  expect([runs[0].status, runs.at(-1).status]).toEqual(['failed', 'interrupted']);
  expect(runs.filter((run, index) => index > 0 && run.started_at < runs[index - 1].finished_at)).toEqual([]);
  await world.expectAtRest();
});

test('its run stops cleanly if the daemon is killed', async () => {
  world.publish('yellow', THIRD, 200);
  const daemon = world.start('daemon', '--start', THIRD);
  await during(daemon, world.proxy.hold(STAGE.trips));
  const pid = await runningPid();
  daemon.child.kill('SIGKILL');
  await until(() => !isRunning(pid));
  expect((await world.all('runs')).at(-1).status).toBe('interrupted');
  await world.expectAtRest();
});

test('a run that is stopped while it starts does not go on alone', async () => {
  world.publish('yellow', THIRD, 200);
  const daemon = world.start('daemon', '--start', THIRD);
  await daemon.waitFor(/Serving/);
  daemon.child.kill('SIGTERM');
  expect((await daemon.done).code).toBe(0);
  expect(await world.load('yellow', THIRD)).toBeNull();
});

test.each(['daily', '0 0 31 2 *'])('the schedule "%s" is refused', async (schedule) => {
  expect(await world.cli('daemon', '--schedule', schedule)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Bad value for "schedule"'),
  });
});
