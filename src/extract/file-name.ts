import { basename } from 'node:path';
import { parseRange, type MonthRange } from '../tlc/months.js';
import { SERVICES, type Service } from '../tlc/services.js';

const YEAR_OR_MONTH = /(?<![0-9a-z])(20\d\d)(?:[-_](0[1-9]|1[0-2]))?(?![0-9a-z])/g;

/** What a name such as `green_tripdata_2024-01.parquet` or `yellow_2021-2022.csv` says about the file. */
export function hintsInName(path: string): { service?: Service; months?: MonthRange } {
  const name = basename(path).toLowerCase();
  const services = SERVICES.filter((service) => name.includes(service));
  const dates = [...name.matchAll(YEAR_OR_MONTH)].map(([, year, month]) => (month ? `${year}-${month}` : year));
  return {
    service: services.length === 1 ? services[0] : undefined,
    months: dates.length > 0 ? parseRange(dates.join('..')) : undefined,
  };
}
