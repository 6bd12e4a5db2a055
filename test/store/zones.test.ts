import { expect } from 'vitest';
import { adoptLookup, currentLookup } from '../../src/store/catalog/zones.js';
import { toLookup } from '../../src/tlc/zones.js';
import { test } from '../support/world.js';

const COMMON = Array.from({ length: 265 }, (_, index) => index + 1);
const lookupOf = (name: string, ids: number[]) =>
  toLookup(ids.map((LocationID) => ({ LocationID, Borough: 'Eastwick', Zone: name, service_zone: 'Boro Zone' })));

test('loaders that adopt different lookups at once leave one lookup, with the zones of all', async ({ world }) => {
  const ids = [...COMMON];
  for (let round = 0; round < 4; round++) {
    // In every other round, each also brings a zone that the others lack.
    const own = [0, 1, 2].map((loader) => (round % 2 ? [300 + 3 * round + loader] : []));
    await Promise.all(
      own.map((added, loader) => adoptLookup(world.db, lookupOf(`${round} ${loader}`, [...ids, ...added]))),
    );
    ids.push(...own.flat());

    const stored = await world.all('zones');
    expect(stored.map(({ _id }) => _id)).toEqual(ids);
    expect(stored).toMatchObject([...(await currentLookup(world.db)).values()]);
    expect(new Set(stored.map(({ Zone }) => Zone).slice(0, COMMON.length)).size).toBe(1);
  }
});

test('a whole lookup renames the zones, and a partial one only adds to them', async ({ world }) => {
  await adoptLookup(world.db, lookupOf('old', [1, 2]));
  await adoptLookup(world.db, lookupOf('new', [1, 2]));
  await adoptLookup(world.db, lookupOf('partial', [2, 3]));
  expect((await world.all('zones')).map(({ Zone }) => Zone)).toEqual(['new', 'new', 'partial']);
});
