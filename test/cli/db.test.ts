import { readdir } from 'node:fs/promises';
import { MongoClient } from 'mongodb';
import { expect } from 'vitest';
import { test } from '../support/world.js';

test('with no URI, a command starts the embedded server and leaves it running until db stop', async ({ world }) => {
  world.env.MONGODB_URI = '';
  world.publish('green', '2024-01', 100);
  expect((await world.ok('db', 'status', '--json')).json()).toMatchObject({ exists: false, running: false });
  expect(await world.cli('db', 'uri')).toMatchObject({ code: 1, stderr: expect.stringContaining('db start') });
  expect(await readdir(world.dir)).toEqual([]);
  try {
    expect(await world.ok('backfill', '2024-01', '--service', 'green', '--quiet')).toMatchObject({
      stdout: expect.stringMatching(/keeps running at mongodb:\/\/127.0.0.1:\d+.*taxi-etl db stop/),
      stderr: expect.stringMatching(/^(.* is a debug build.*\n)?$/),
    });
    const client = new MongoClient((await world.ok('db', 'uri')).stdout.trim());
    expect(
      await client
        .db()
        .collection('loads')
        .countDocuments()
        .finally(() => client.close()),
    ).toBe(1);
    expect(await world.count('loads')).toBe(0);

    await world.ok('db', 'stop');
    expect((await world.ok('db', 'status')).stdout).toMatch(/MongoDB [\d.]+ is not running/);
    expect((await world.ok('status', '--json')).json().months).toHaveLength(1);
    expect((await world.ok('db', 'status', '--json')).json()).toMatchObject({ running: true, pid: expect.any(Number) });
  } finally {
    expect((await world.ok('db', 'stop')).stdout).toContain('has stopped');
  }
  expect((await world.ok('db', 'stop')).stdout).toContain('is not running');
});
