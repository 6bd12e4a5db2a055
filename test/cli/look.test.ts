import { readdir } from 'node:fs/promises';
import { expect } from 'vitest';
import { syntheticShapesZip } from '../../scripts/synthetic/shapes.js';
import { test } from '../support/world.js';

const LOOKS = [
  ['status'],
  ['query', 'routes'],
  ['verify'],
  ['estimate', 'routes'],
  ['predict', '--from', '2', '--to', '13', '--at', '2024-01-15 08:30'],
  ['report', '--out', 'report.html'],
  ['export', '--out', 'export'],
  ['sample'],
  ['train'],
  ['drop', '2024', '--yes'],
  ['backfill', '2024-01', '--dry-run', '--service', 'green', '--keep-trips-months', '1'],
  ['run', '--dry-run', '--start', '2024-01', '--service', 'green'],
];

const OF_THIS_RUN = /,"(started_at|finished_at|mongosh)":"[^"]*"/g;

test('a look creates nothing, says where it looked, and answers as an empty database does', async ({ world }) => {
  world.publish('green', '2024-01', 50);
  for (const args of LOOKS) {
    world.env.MONGODB_URI = world.uri;
    const empty = await world.cli(...args, '--json');
    world.env.MONGODB_URI = '';
    const absent = await world.cli(...args, '--json');
    const answer = ({ code, stdout }) => [code, stdout.replace(OF_THIS_RUN, '')];
    expect(answer(absent), args[0]).toEqual(answer(empty));
    const [note, ...rest] = absent.stderr.split('\n');
    expect(note).toContain(`There is no database in ${world.stateDir}.`);
    expect(rest.join('\n')).toBe(empty.stderr);
  }
  expect(await readdir(world.dir)).toEqual([]);
  expect(await world.collections()).toEqual([]);
});

test('a report of a database elsewhere draws its map, and makes no state folder', async ({ world }) => {
  world.publish('green', '2024-01', 50);
  await world.ok('backfill', '2024-01', '--service', 'green');
  world.cdn.put('misc/taxi_zones.zip', syntheticShapesZip());
  const report = await world.ok('report', '--out', 'report.html', '--state-dir', 'other', '--json');
  expect(report.json().map).toBe(true);
  expect(await readdir(world.dir)).toEqual(['report.html', 'state']);
});

test('`config` shows each setting with its origin, and no secret', async ({ world }) => {
  const file = await world.file('config.json', '{ "webhook_url": "https://example.org/hooks/secret", "workers": 3 }');
  world.env.MONGODB_URI = 'mongodb://me:secret@example.org/?tlsCertificateKeyFilePassword=secret';
  const args = ['config', '--config', file, '--base-url', 'https://secret@example.org'];
  const text = await world.ok(...args, '--verbose');
  const json = await world.ok(...args, '--quiet', '--json');
  const both = await world.cli(...args, '--quiet', '--verbose');
  expect(text.stdout + json.stdout).not.toContain('secret');
  expect(text.stdout).toMatch(/^log_level +"debug" +--verbose$/m);
  expect(json.json()).toMatchObject({
    webhook_url: { value: '***', origin: file },
    workers: { value: 1, origin: 'TAXI_ETL_WORKERS' },
    base_url: { value: 'https://***@example.org', origin: '--base-url' },
    log_level: { value: 'warn', origin: '--quiet' },
    profile: { value: 'standard', origin: 'config/default.json' },
  });
  expect(both.code).toBe(2);
  expect(await readdir(world.dir)).toEqual(['config.json']);
});
