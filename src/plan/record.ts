import type { Db } from 'mongodb';
import type { Result } from '../results/result.js';
import { resultsWith } from '../services/index.js';
import { listCollections, monthsWithTrips, tripsName } from '../store/catalog/collections.js';
import { findLoad, findLoads, lackingResults, type Load } from '../store/catalog/loads.js';
import { readMeta } from '../store/catalog/meta.js';
import { savedResults } from '../store/catalog/saved.js';
import { monthKey, type Service, type ServiceMonth } from '../tlc/months.js';

/** What the database holds of a month. */
export interface MonthRecord {
  load: Load | undefined;
  /** Its collection of trips exists, whatever `load` says. */
  tripsAreThere: boolean;
  dropped: boolean;
  /** Every result of its service, saved ones included. */
  results: readonly Result[];
  /** The results that it could have, and has not. */
  lacking: readonly Result[];
}

export interface Records {
  /** Oldest first, whatever their status. */
  loads: Load[];
  saved: Result[];
  of(month: ServiceMonth): MonthRecord;
}

async function withLoads(
  db: Db | undefined,
  loads: Load[],
  only?: readonly string[],
  tripsFilter = {},
): Promise<Records> {
  const [{ dropped = [] }, saved, collections] = await Promise.all([
    readMeta(db),
    savedResults(db),
    db ? listCollections(db, tripsFilter) : [],
  ]);
  const byKey = new Map(loads.map((load) => [load._id, load]));
  const withTrips = new Set(monthsWithTrips(collections).map(monthKey));
  return {
    loads,
    saved,
    of(month) {
      const key = monthKey(month);
      const load = byKey.get(key);
      const lacking = load ? lackingResults(load, saved).filter(({ name }) => only?.includes(name) ?? true) : [];
      return {
        load,
        tripsAreThere: withTrips.has(key),
        dropped: dropped.includes(key),
        results: resultsWith(month.service, saved),
        lacking,
      };
    },
  };
}

/** With `only`, a month lacks no results but those. */
export const readRecords = async (
  db: Db | undefined,
  services?: readonly Service[],
  only?: readonly string[],
): Promise<Records> => withLoads(db, await findLoads(db, services), only);

export async function readRecord(
  db: Db | undefined,
  month: ServiceMonth,
  only?: readonly string[],
): Promise<MonthRecord> {
  const load = db && (await findLoad(db, month));
  return (await withLoads(db, load ? [load] : [], only, { name: tripsName(month) })).of(month);
}
