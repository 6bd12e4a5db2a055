import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SHAPES_PATH } from '../../src/extract/zones/find-shapes.js';
import { serviceMonths } from '../../src/services/index.js';
import { sourceFileName, type MonthRange, type Service } from '../../src/tlc/months.js';
import { rowsToParquet } from './parquet.js';
import { syntheticShapesZip } from './shapes.js';
import { syntheticTrips } from './trips.js';
import { syntheticZoneLookup } from './zones.js';

/** Fills a folder with made-up months, zones and shapes, laid out as on the TLC's CDN. */
export async function writeSyntheticCdn(
  folder: string,
  range: MonthRange,
  rowsPerMonth: Record<Service, number>,
): Promise<void> {
  await rm(folder, { recursive: true, force: true });
  for (const part of ['misc', 'trip-data']) await mkdir(join(folder, part), { recursive: true });
  await writeFile(join(folder, 'misc', 'taxi_zone_lookup.csv'), syntheticZoneLookup());
  await writeFile(join(folder, SHAPES_PATH), syntheticShapesZip());
  for (const month of serviceMonths(Object.keys(rowsPerMonth), range)) {
    const rows = syntheticTrips(month, rowsPerMonth[month.service]);
    await writeFile(join(folder, 'trip-data', sourceFileName(month)), rowsToParquet(rows));
  }
}

const isForeign = (name: string): boolean =>
  name === 'MONGODB_URI' || /^TAXI_ETL_(?!MONGOD_(SOURCE|BINARY|CACHE_GB)$)/.test(name);

/** An environment without the user's settings, so that made-up trips can never reach a real database. */
export const isolatedEnvironment = (): NodeJS.ProcessEnv => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isForeign(name))),
  TAXI_ETL_MONGOD_PORT: '0',
  NO_PROXY: '127.0.0.1',
  no_proxy: '127.0.0.1',
});
