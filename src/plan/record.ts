import type { Db } from 'mongodb';
import type { Result } from '../results/result.js';
import { listCollections, monthsWithTrips, tripsName } from '../store/catalog/collections.js';
import { findLoad, findLoads, lackingResults, type Load } from '../store/catalog/loads.js';
import { readMeta } from '../store/catalog/meta.js';
import { monthKey, type Service, type ServiceMonth } from '../tlc/months.js';

/** What the database holds of a month. */
export interface MonthRecord {
  load: Load | undefined;
  /** Its collection of trips exists, whatever `load` says. */
  tripsAreThere: boolean;
  dropped: boolean;
  /** The results that it could have, and has not. */
  lacking: readonly Result[];
}

export interface Records {
  /** Oldest first, whatever their status. */
  loads: Load[];
  of(month: ServiceMonth): MonthRecord;
}

async function withLoads(db: Db | undefined, loads: Load[], tripsFilter = {}): Promise<Records> {
  const [{ dropped = [] }, collections] = await Promise.all([readMeta(db), db ? listCollections(db, tripsFilter) : []]);
  const byKey = new Map(loads.map((load) => [load._id, load]));
  const withTrips = new Set(monthsWithTrips(collections).map(monthKey));
  return {
    loads,
    of(month) {
      const key = monthKey(month);
      const load = byKey.get(key);
      const lacking = load ? lackingResults(load) : [];
      return { load, tripsAreThere: withTrips.has(key), dropped: dropped.includes(key), lacking };
    },
  };
}

export const readRecords = async (db: Db | undefined, services?: readonly Service[]): Promise<Records> =>
  withLoads(db, await findLoads(db, services));

export async function readRecord(db: Db | undefined, month: ServiceMonth): Promise<MonthRecord> {
  const load = db && (await findLoad(db, month));
  return (await withLoads(db, load ? [load] : [], { name: tripsName(month) })).of(month);
}
