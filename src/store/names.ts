import type { ServiceMonth } from '../tlc/months.js';
import { SERVICES, type Service } from '../tlc/services.js';

export const LOADS = 'loads';
export const LEASES = 'leases';
export const RUNS = 'runs';
export const ZONES = 'zones';
export const REJECTED = 'rejected_trips';
export const RESULT_PARTS = 'result_parts';
export const META = 'taxi_etl_meta';
export const TRIP_SAMPLE = 'trip_sample';
export const FARE_MODELS = 'fare_models';

export type StagingKind = 'trips' | 'rejected';

const MONTH_PATTERN = `(${SERVICES.join('|')})_(\\d{4})_(\\d\\d)`;
const TRIPS_NAME = new RegExp(`^trips_${MONTH_PATTERN}$`);
const STAGING_NAME = new RegExp(`^staging_(?:trips|rejected)_${MONTH_PATTERN}_[0-9a-f]{24}$`);

const suffix = ({ service, month }: ServiceMonth): string => `${service}_${month.replace('-', '_')}`;

export const tripsName = (month: ServiceMonth): string => `trips_${suffix(month)}`;

export const stagingName = (kind: StagingKind, month: ServiceMonth, loadId: string): string =>
  `staging_${kind}_${suffix(month)}_${loadId}`;

function monthIn(name: string, pattern: RegExp): ServiceMonth | undefined {
  const match = pattern.exec(name);
  return match ? { service: match[1] as Service, month: `${match[2]}-${match[3]}` } : undefined;
}

export const parseTripsName = (name: string): ServiceMonth | undefined => monthIn(name, TRIPS_NAME);

export const parseStagingName = (name: string): ServiceMonth | undefined => monthIn(name, STAGING_NAME);
