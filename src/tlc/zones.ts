export interface Zone {
  LocationID: number;
  Borough: string;
  Zone: string;
  service_zone?: string;
}

export type ZoneLookup = ReadonlyMap<number, Zone>;

/** `PU` for the pickup, `DO` for the drop-off. */
export type TripEnd = 'PU' | 'DO';

export const UNKNOWN_BOROUGH = 'Unknown';
export const UNKNOWN_ZONE = 264;
export const OUTSIDE_ZONE = 265;

export const toLookup = (zones: readonly Zone[]): ZoneLookup => new Map(zones.map((zone) => [zone.LocationID, zone]));

/** Editions of the lookup spell 264 and 265 in several ways (`N/A`, `NV`, `NA`). */
export function withStandardNames(zone: Zone): Zone {
  if (zone.LocationID === UNKNOWN_ZONE) return { ...zone, Borough: UNKNOWN_BOROUGH, Zone: 'Unknown' };
  if (zone.LocationID === OUTSIDE_ZONE) return { ...zone, Borough: UNKNOWN_BOROUGH, Zone: 'Outside of NYC' };
  return zone;
}

export const boroughOf = (lookup: ZoneLookup, id: number): string => lookup.get(id)?.Borough ?? UNKNOWN_BOROUGH;

/** A zone id with its name and borough beside it, as far as they are known. */
export function zoneFields(end: TripEnd, id: number | null, zones: ZoneLookup | undefined): Record<string, unknown> {
  const fields: Record<string, unknown> = { [`${end}LocationID`]: id };
  if (id !== null && zones?.has(id)) fields[`${end}Zone`] = zones.get(id)?.Zone;
  if (zones) fields[`${end}Borough`] = boroughOf(zones, id ?? NaN);
  return fields;
}

/** The area of the congestion toll, as the MTA lists it (data.ny.gov, yfdc-w5jh). */
export const TOLL_ZONES: ReadonlySet<number> = new Set([
  4, 12, 13, 45, 48, 50, 68, 79, 87, 88, 90, 100, 107, 113, 114, 125, 137, 144, 148, 158, 161, 162, 163, 164, 170, 186,
  209, 211, 224, 229, 230, 231, 232, 233, 234, 246, 249, 261,
]);
