// Trips and speeds within, into and out of the congestion toll's area, month by month.
import type { Db } from 'mongodb';
import { rollUpRows } from '../../answers/merge.js';
import type { Load } from '../../store/catalog/loads.js';
import { addMonths, type ServiceMonth } from '../../tlc/months.js';
import { WEEKDAYS } from '../../tlc/time.js';
import { measuredLoads } from './journeys.js';
import type { Average } from './months.js';

export const TOLL_BEGINS = { month: '2025-01', day: 5 };

export type TollMonth = ServiceMonth & { toll_zone: string; trips: number; mph: Average };

/** Two years before the toll give one year of changes without it. A service with no month of the toll has nothing to tell. */
export function tollLoads(all: readonly Load[]): Load[] {
  const loads = measuredLoads(all, 'hourly_totals').filter(({ month }) => month >= addMonths(TOLL_BEGINS.month, -24));
  const tolled = loads.filter(({ month }) => month >= TOLL_BEGINS.month).map(({ service }) => service);
  return loads.filter(({ service }) => tolled.includes(service));
}

export async function readToll(db: Db, load: Load): Promise<TollMonth[]> {
  const [by, where] = [['toll_zone'], { toll_zone: { $in: ['within', 'to', 'from'] } }];
  const onWeekdays = { ...where, weekday: { $in: WEEKDAYS.slice(0, 5) } };
  const rows = await rollUpRows<TollMonth>(db, [load], 'hourly_totals', {
    kept: { by, where, show: { trips: 'trips' } },
    weekdays: { over: 'plausible', by, where: onWeekdays, show: { mph: 'miles_per_hour' } },
  });
  return rows.map((row) => ({ ...row, service: load.service, month: load.month }));
}
