import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { addMonths, currentMonth } from '../../src/tlc/months.js';
import { etagOf } from '../support/cdn.js';
import { createFaultyWorld, freePort, outcomes, startWebhook, type FaultyWorld } from '../support/faults.js';
import { STAGE } from '../support/stages.js';

let world: FaultyWorld;
let webhook;
beforeEach(async () => {
  [world, webhook] = await Promise.all([createFaultyWorld(), startWebhook()]);
  for (const month of ['2023-01', '2023-02', '2023-05']) world.publish('yellow', month, 200);
});
afterEach(() => (webhook.close(), world.close()));

const fileOf = (month) => `yellow_tripdata_${month}.parquet`;

describe('the source', () => {
  test('may have bad months, which hold up no other and make one alert', async () => {
    world.publish('yellow', '2023-04', Buffer.from('PAR1 and nothing that a reader could use PAR1'));
    world.cdn.intercept = ({ url }, response) => /2023-0[12]/.test(url) && response.writeHead(500).end();
    const run = await world.backfill('2023-01..2023-05', { webhook_url: webhook.url });

    expect(run.months.toSorted((a, b) => a.month.localeCompare(b.month)).map(({ error }) => error)).toEqual([
      expect.stringContaining('HTTP 500'),
      expect.stringContaining('HTTP 500'),
      expect.stringContaining('does not exist'),
      expect.stringContaining(`Cannot load ${fileOf('2023-04')}`),
      undefined,
    ]);
    expect(webhook.events).toMatchObject([
      { event: 'month_loaded', service: 'yellow', month: '2023-05', rows_read: 200 },
      { event: 'failure', text: expect.stringContaining('(and 3 more)'), months: { length: 4 } },
    ]);
    expect((await world.status()).failures).toHaveLength(4);
    expect(await readdir(join(world.stateDir, 'downloads'))).not.toContain(fileOf('2023-04'));
    await world.expectAtRest();
  });

  test('may damage a file on its way, which is then fetched again and deleted once loaded', async () => {
    world.cdn.intercept = ({ url }, response) => url.endsWith('.parquet') && response.writeHead(500).end();
    await world.backfill('2023-01..2023-02');
    expect((await world.status()).failures).toHaveLength(2);
    world.cdn.intercept = ({ url, headers }, response, body) => {
      if (!url.includes('2023-01') || headers.range) return false;
      world.cdn.intercept = undefined;
      return response.writeHead(200, { etag: etagOf(body) }).end(Buffer.from(body).fill(0xff, 4, body.length - 4));
    };
    const run = await world.backfill('2023-01', { delete_downloads: true });
    expect(outcomes(run), run.log).toEqual(['2023-01 loaded']);
    expect(run.log).toContain('was damaged, and has been fetched again');
    expect(await readdir(join(world.stateDir, 'downloads'))).not.toContain(fileOf('2023-01'));
    expect((await world.status()).failures).toMatchObject([{ month: '2023-02' }]);
  });

  test('may be unreachable, which is said once, for the month that it cut off, without any secret', async () => {
    const base = `http://cdn-secret@127.0.0.1:${await freePort()}`;
    Object.assign(world.env, { TAXI_ETL_WEBHOOK_URL: webhook.url, TAXI_ETL_LOG_LEVEL: 'debug' });
    webhook.status = 500;
    const { code, stdout, stderr } = await world.cli('backfill', '2022', '--base-url', base, '--json');

    expect(code).toBe(1);
    expect(stderr.match(/^error: .*/gm)).toEqual([expect.stringMatching(/yellow 2022-01: Cannot reach/)]);
    expect(stderr).toContain('The webhook did not take the failure event (HTTP 500)');
    expect(webhook.events).toHaveLength(3);
    expect((await world.status()).failures[0]).toMatchObject({ month: '2022-01' });

    const absent = await world.backfill('2022-02', {
      base_url: world.cdn.url.replace('//', '//cdn-secret:a cdn-secret@'),
    });
    expect(absent.months[0].error).toContain(world.cdn.url.replace('//', '//***@'));
    const token = await world.backfill('2022-03', {
      base_url: world.cdn.url.replace('//', '//cdn-secret@'),
      webhook_url: webhook.url,
    });
    expect(world.cdn.requests.at(-1).headers.authorization).toBe(`Basic ${btoa('cdn-secret:')}`);
    expect(token.months[0].error).toContain('//***@');
    const everything = JSON.stringify([
      stdout,
      stderr,
      await world.logFiles(),
      await world.all('runs'),
      webhook.events,
    ]);
    expect(everything).not.toMatch(/(cdn|hook)-secret/);

    const asOnceRecorded = `${base}/a does not exist.`;
    await world.db
      .collection('runs')
      .updateOne({ _id: token._id }, { $set: { errors: [asOnceRecorded], 'months.0.error': asOnceRecorded } });
    const { failures, last_run } = await world.status();
    const hidden = asOnceRecorded.replace('cdn-secret', '***');
    expect([failures.find(({ month }) => month === '2022-03').error, last_run.errors]).toEqual([hidden, [hidden]]);
  });

  test('may go quiet, which is no failure, and is told to the webhook until it has heard', async () => {
    const start = addMonths(currentMonth(), -5);
    const run = () => world.run({ start, webhook_url: webhook.url });
    webhook.status = 404;
    expect(await run()).toMatchObject({ status: 'ok', log: expect.stringContaining('The source has gone quiet') });
    webhook.status = 200;
    await run();
    await run();
    expect(webhook.events).toMatchObject(
      [1, 2].map(() => ({ event: 'source_quiet', service: 'yellow', month: start })),
    );
  });
});

describe('a worker that dies', () => {
  async function backfillWithDeaths(deaths) {
    const tally = await world.file('deaths', '');
    const fault = await world.file(
      'fault.cjs',
      `const fs = require('node:fs'), { Socket } = require('node:net'), { write } = Socket.prototype;
      if (!require('node:worker_threads').isMainThread) Socket.prototype.write = function (bytes, ...rest) {
        const tally = ${JSON.stringify(tally)};
        if (bytes.includes('staging_trips') && fs.statSync(tally).size < ${deaths}) fs.appendFileSync(tally, 'x'), process.exit(1);
        return write.call(this, bytes, ...rest);
      };`,
    );
    world.env.NODE_OPTIONS = `--require ${JSON.stringify(fault)}`;
    return world.cli('backfill', '2023-01..2023-02', '--force', '--json');
  }

  test('is replaced, and fails only the month on which it dies three times', async () => {
    const { stderr, json } = await backfillWithDeaths(4);
    expect(outcomes(json()), stderr).toEqual(['2023-01 failed', '2023-02 loaded']);
    expect(stderr).toMatch(/^error: yellow 2023-01: A worker thread died.*--workers 1/m);
    expect(stderr).toMatch(/^warning: yellow 2023-02: A worker thread died.*Starting it again/m);
    await world.expectAtRest();
  });

  test("while it encodes a month's results loses none of them", async () => {
    const deaths = await world.file('deaths', '');
    const fault = await world.file(
      'fault.cjs',
      `const { isMainThread, MessagePort: { prototype: port } } = require('node:worker_threads'), { postMessage } = port;
      if (!isMainThread) port.postMessage = function (message, ...rest) {
        if (message?.result?.output?.[0] instanceof Uint8Array) require('node:fs').appendFileSync(${JSON.stringify(deaths)}, 'x'), process.exit(1);
        return postMessage.call(this, message, ...rest);
      };`,
    );
    world.env.NODE_OPTIONS = `--require ${JSON.stringify(fault)}`;
    const { stderr, json } = await world.cli('backfill', '2023-01..2023-02', '--json');
    expect(outcomes(json()), stderr).toEqual(['2023-01 loaded', '2023-02 loaded']);
    expect(await readFile(deaths, 'utf8')).not.toBe('');
    await world.expectAtRest();
  });
});

describe('the state folder', () => {
  const stateFiles = () => ['downloaded_files.json', 'processed_files.json'].map((name) => join(world.stateDir, name));

  test.each([
    ['lost', () => rm(world.stateDir, { recursive: true })],
    ['cut short', () => Promise.all(stateFiles().map((path) => writeFile(path, '{"format_version": 1, "fi')))],
    ['of another shape', () => Promise.all(stateFiles().map((path) => writeFile(path, '[null]')))],
  ])('is rebuilt without a download when it is %s', async (_, damage) => {
    await world.backfill('2023-01..2023-02');
    await damage();
    world.cdn.requests.length = 0;
    expect(outcomes(await world.backfill('2023-02'))).toEqual(['2023-02 up_to_date']);
    expect(world.cdn.downloadsOf('.parquet')).toEqual([]);
    const [downloaded, processed] = await Promise.all(
      stateFiles().map((path) => readFile(path, 'utf8').then(JSON.parse)),
    );
    expect(Object.keys(processed.months)).toEqual(['yellow_2023-01', 'yellow_2023-02']);
    expect(Object.keys(downloaded.files)).toEqual(['2023-01', '2023-02'].map(fileOf));
  });

  test('may be on a disk that fills up', async ({ skip, onTestFinished }) => {
    const disk = await mkdtemp(join(tmpdir(), 'disk-'));
    if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=256k', 'tmpfs', disk]).status !== 0)
      skip('cannot mount a tmpfs');
    onTestFinished(() => void execFileSync('umount', ['--lazy', disk]));
    world.publish('yellow', '2023-03', Buffer.alloc(1e6, 'PAR1'));
    world.publish('yellow', '2023-04', 200);

    const tooLarge = await world.backfill('2023-03..2023-04', { state_dir: disk });
    expect(outcomes(tooLarge)).toEqual(['2023-03 failed', '2023-04 loaded']);
    expect(tooLarge.log).toContain('yellow 2023-03: The disk is full');

    world.publish('yellow', '2023-03', 200);
    await writeFile(join(disk, 'filler'), Buffer.alloc(1e6)).catch(() => {});
    const { code, stderr } = await world.cli('backfill', '2023-03', '--state-dir', disk);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: yellow 2023-03: The disk is full/m);
    expect(stderr.match(/Cannot write the log file/g)).toHaveLength(1);

    await rm(join(disk, 'filler'));
    expect(outcomes(await world.backfill('2023-03', { state_dir: disk }))).toEqual(['2023-03 loaded']);
    await world.expectAtRest();
  });
});

test('a database that is emptied during a run fails that run, and the next loads it anew', async () => {
  for (const stage of ['trips', 'insertResults']) {
    const holding = world.proxy.hold(STAGE[stage]);
    const running = world.backfill('2023-01..2023-02', { force: true, mongodb_uri: world.proxy.uri });
    const held = await holding;
    await world.db.dropDatabase();
    await held.release();
    const { status, log } = await running;
    expect(status).toBe('failed');
    expect(log).toMatch(/^error: yellow 2023-0[12]: The database \w+ was emptied during the run/m);
  }
  expect(outcomes(await world.backfill('2023-01..2023-02'))).toEqual(['2023-01 loaded', '2023-02 loaded']);
  await world.expectAtRest();
});
