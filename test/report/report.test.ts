import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseHTML } from 'linkedom';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SYNTHETIC_SHAPES, syntheticShapesZip } from '../../scripts/synthetic/shapes.js';
import { syntheticZoneLookup } from '../../scripts/synthetic/zones.js';
import { writeReport } from '../../src/report/report.js';
import { contextOf } from '../support/context.js';
import { hasRealFiles, serveRealFiles } from '../support/real-files.js';
import { between, trip } from '../support/rows.js';
import { createWorld } from '../support/world.js';
import { CHROMIUM, inspect, launch } from './browser.js';
import { copyBackwards } from './many-months.js';

const HOSTILE = `</title></text></svg><script>alert(1)</script><img src=x onerror=alert(2)>&amp;'${'W'.repeat(60)}`;
const SHAPES = 'misc/taxi_zones.zip';
const only = (month) => ({ first: month, last: month });

/** January 2024 has five Mondays and four Saturdays. */
const KNOWN_MONTH = [
  ...Array.from({ length: 10 }, () =>
    trip({ ...between('2024-01-15 10:00:00', '2024-01-15 10:12:00'), PULocationID: 3 }),
  ),
  ...Array.from({ length: 9 }, () =>
    trip({
      ...between('2024-01-06 23:00:00', '2024-01-06 23:04:00'),
      PULocationID: 4,
      DOLocationID: 4,
      trip_distance: 1,
      payment_type: 2,
      tip_amount: 0,
      total_amount: 10,
    }),
  ),
  trip({ trip_distance: 0, total_amount: -7.5 }),
  trip({ trip_distance: 0 }),
  trip({ trip_distance: 0.1, PULocationID: 264, passenger_count: null }),
];

let world, browser;
let reports = 0;

beforeAll(async () => {
  world = await createWorld();
  world.cdn.put(SHAPES, syntheticShapesZip());
  world.cdn.put(
    'misc/taxi_zone_lookup.csv',
    syntheticZoneLookup().replace('Northmere Harbour', HOSTILE).replaceAll(',Westholm,', `,${HOSTILE},`),
  );
  world.publish('yellow', '2024-01', KNOWN_MONTH);
  world.publish('yellow', '2023-11', 1500);
  world.publish('yellow', '2023-10', 600);
  world.publish('green', '2023-10', 300);
  world.publish('green', '2023-11', 600);
  world.publish('green', '2024-01', [trip({ trip_distance: 0 })]);
  await world.ok('backfill', '2023-10..2023-11');
  await world.ok('backfill', '2024-01', '--force');
  browser = CHROMIUM && (await launch());
});
afterAll(() => Promise.all([world.close(), browser?.close()]));

async function report({ months = undefined, flags = {}, title = 'Trips', from = world } = {}) {
  const context = contextOf(from, flags);
  const written = await writeReport(context, from.db, {
    months,
    out: join(from.dir, `${++reports}.html`),
    title,
    subtitle: '',
  });
  const markup = readFileSync(written.path, 'utf8');
  expect(markup).not.toMatch(/NaN|undefined|Infinity|\bnull\b/);
  const { document } = parseHTML(markup);
  const text = (selector) => document.querySelector(selector)?.textContent.replace(/\s+/g, ' ');
  const tips = (id) => [...document.querySelectorAll(`#${id} title`)].map(({ textContent }) => textContent);
  const drawn = [...document.querySelectorAll('svg')].map((svg) => svg.getAttribute('aria-label'));
  return { ...written, drawn, text, tips, warnings: context.warnings };
}

/** A state folder in which no shapes are kept yet. */
const freshState = () => ({ state_dir: join(world.dir, `state${reports}`) });

function browserTest(name, body) {
  test(name, ({ skip }) => (CHROMIUM ? body() : skip('Install Chromium to test the report in a browser.')));
}

describe('the figures', () => {
  test('are those of the trips', async () => {
    const { text, tips } = await report({ months: only('2024-01'), flags: { service: 'yellow' } });
    expect(text('.figures').replaceAll(' ', '')).toBe(
      'Trips20Averagetotalpaid$15.26Averagecardtip20.0%Rowsrejected9.1%',
    );
    expect(text('#loaded')).toContain('20 trips in 1 month, Jan 2024.');
    expect(tips('trips')).toEqual(
      expect.arrayContaining(['Mon, 15 Jan 2024: 11', 'Sat, 06 Jan 2024: 9', 'Wed, 31 Jan 2024: 0']),
    );
    expect(tips('fares')).toEqual(expect.arrayContaining(['yellow, Jan 2024: $15.26', 'yellow, Jan 2024: 20.0%']));
    expect(text('#week')).toContain('peaks on Sat at 23:00, with 2.25 pickups an hour');
    expect(tips('week')).toContain('Mon 10:00: 2.2 pickups');
    expect(tips('pickups')).toEqual(
      expect.arrayContaining(['Northmere Market: 10 pickups', 'Eastwick Market: 0 pickups']),
    );
    expect(text('#pickups')).toContain('Not on the map: 1 pickup');
    expect(tips('routes').slice(0, 2)).toEqual([
      'Northmere Market → Eastwick Market: 10',
      'Within Northmere Station: 9',
    ]);
    expect(tips('flows')).toEqual(
      expect.arrayContaining(['Northmere → Eastwick: 10 trips', 'Eastwick → Northmere: 0 trips']),
    );
    expect(text('#durations')).toContain('The most profitable take 0–5 minutes, at $150.00 an hour.');
    expect(tips('payments')).toEqual(expect.arrayContaining(['Credit card: 55.0%', 'Cash: 45.0%', '1: 19']));
    expect(text('#cleaning')).toMatch(
      /Of 22 rows read, 2 \(9\.1%\).*non_positive_distance: 2.*-\$7\.50.*Flags.*implausible_distance: 1/,
    );
    expect(text('#models')).toBeUndefined();
  });

  test('name the months that are missing or stale', async () => {
    const { text } = await report({ flags: { profile: 'strict', service: 'yellow' } });
    expect(text('#loaded')).toContain('Not loaded: yellow 2023-12.');
    expect(text('#loaded')).toContain('Stale: yellow 2023-10..2023-11, yellow 2024-01.');
  });

  test('include the fare models, once there are some', async () => {
    const { selected, test_rmse, candidates } = (
      await world.ok(
        'train',
        '--service',
        'yellow',
        '--months',
        '2023-10',
        '--validation',
        '2023-11',
        '--test',
        '2024-01',
        '--json',
      )
    ).json();
    const { text, tips } = await report();
    expect(text('#models .lead')).toContain(`is $${test_rmse.toFixed(2)}, against`);
    expect(text('#models .chosen').toLowerCase()).toContain(selected.split('_')[0]);
    expect(tips('models')).toContain(`Mean (baseline): $${candidates[0].validation_rmse.toFixed(2)}`);
    expect(text('#models')).toContain('Test: yellow 2024-01 (19 trips)');
  });

  test('need no trips, and the command prints the file and its size', async ({ onTestFinished }) => {
    await world.db.renameCollection('trips_yellow_2023_11', 'aside');
    onTestFinished(() => world.db.renameCollection('aside', 'trips_yellow_2023_11'));
    const { stdout } = await world.ok('report', '--out', 'pages/report.html', '--months', '2023-11');
    expect(stdout).toMatch(/^pages\/report\.html: [\d.]+ kB \(green 2023-11, yellow 2023-11\)\n$/);
    const { rows_loaded } = await world.load('yellow', '2023-11');
    expect(readFileSync(join(world.dir, 'pages/report.html'), 'utf8')).toContain(
      `${rows_loaded.toLocaleString('en-US')} yellow trips`,
    );
  });

  test('are not written for a range with nothing loaded', async () => {
    await expect(report({ months: only('2030-01') })).rejects.toThrow(/No month is loaded in this range/);
    expect(existsSync(join(world.dir, `${reports}.html`))).toBe(false);
  });
});

describe('the map', () => {
  test('needs the CDN only once', async () => {
    const flags = freshState();
    await report({ flags });
    const requests = world.cdn.requests.length;
    expect((await report({ flags })).map).toBe(true);
    expect(world.cdn.requests).toHaveLength(requests);
  });

  test('is drawn from the shapes that are named, or not at all', async () => {
    const zone_shapes = await world.file('two.zip', syntheticShapesZip(SYNTHETIC_SHAPES.slice(1, 3)));
    const { tips } = await report({ months: only('2024-01'), flags: { zone_shapes } });
    expect(tips('pickups')).toEqual(['Northmere Market: 10 pickups', 'Northmere Station: 9 pickups']);
    await expect(report({ flags: { zone_shapes: `${zone_shapes}x` } })).rejects.toThrow(
      /--zone-shapes: there is no such file/,
    );
  });

  test.for([
    ['absent', (response) => response.writeHead(404).end(), /does not exist/],
    ['no shapefile', (response) => response.end('PK, but no more'), /not a zipped shapefile/],
    ['behind a failing server', (response) => response.writeHead(503).end(), /503/],
  ] as const)(
    'gives way to bars when the shapes are %s, without a retry',
    async ([, answer, cause], { onTestFinished }) => {
      world.cdn.intercept = (_, response) => answer(response);
      onTestFinished(() => (world.cdn.intercept = undefined));
      const { map, tips, warnings } = await report({ months: only('2024-01'), flags: freshState() });
      expect(map).toBe(false);
      expect(tips('pickups').slice(0, 3)).toEqual(['Northmere Market: 10', 'Northmere Station: 9', 'Unknown: 1']);
      expect(warnings).toEqual([expect.stringMatching(cause)]);
    },
  );
});

describe('in a browser', () => {
  browserTest('hostile names stay text, and the page is whole without a network', async () => {
    const { path, drawn } = await report({ title: HOSTILE });
    const { faults, title, elements, charts, tips } = await inspect(browser, path);

    expect(faults).toEqual([]);
    expect(title).toBe(HOSTILE);
    expect(elements.filter((name) => ['script', 'img'].includes(name))).toEqual([]);
    expect(tips.filter((tip) => tip.startsWith(`${HOSTILE}: `))).toHaveLength(1);
    expect(tips.some((tip) => tip.startsWith(`${HOSTILE} → ${HOSTILE}: `))).toBe(true);
    expect(charts).toEqual([...new Set(drawn)]);
    expect(charts.length).toBeGreaterThanOrEqual(14);
  });

  browserTest('one month reads well, and so does one without a kept trip', async () => {
    for (const options of [{ months: only('2023-11') }, { months: only('2024-01'), flags: { service: 'green' } }]) {
      expect((await inspect(browser, (await report(options)).path)).faults).toEqual([]);
    }
  });

  browserTest('two hundred months read well, in a small file', async () => {
    await copyBackwards(world.db, await world.load('yellow', '2023-10'), 177);
    await copyBackwards(world.db, await world.load('green', '2023-10'), 21);
    const { path, bytes, months } = await report();
    const { faults, tips } = await inspect(browser, path);
    expect(faults).toEqual([]);
    expect(months).toHaveLength(204);
    expect(tips).toContainEqual(expect.stringMatching(/^yellow, Jan 2009: [\d,]+$/));
    expect(bytes).toBeLessThan(600_000);
  });
});

describe('other databases', () => {
  test('without a zone lookup, zones go by their ids', async ({ onTestFinished }) => {
    const from = await createWorld();
    onTestFinished(() => from.close());
    from.cdn.files.clear();
    from.publish('yellow', '2024-01', KNOWN_MONTH);
    await from.ok('backfill', '2024-01', '--service', 'yellow');
    const { text, tips } = await report({ from });
    expect(tips('routes')[0]).toBe('Zone 3 → Zone 13: 10');
    expect(text('#week')).toContain('peaks on Sat at 23:00');
    expect(text('#flows')).toContain('Loaded without a zone lookup, and left out here: yellow 2024-01.');
  });

  test.skipIf(!hasRealFiles)("a real month is drawn on the TLC's shapes", async ({ onTestFinished }) => {
    const from = await createWorld();
    onTestFinished(() => from.close());
    serveRealFiles(from.cdn);
    await from.ok('backfill', '2025-11', '--service', 'green');
    const { path, bytes, text, tips } = await report({ from });
    expect(text('#pickups')).toContain('The busiest is East Harlem North');
    expect(tips('pickups').length).toBeGreaterThanOrEqual(260);
    expect(bytes).toBeLessThan(300_000);
    if (browser) expect((await inspect(browser, path)).faults).toEqual([]);
  });
});
