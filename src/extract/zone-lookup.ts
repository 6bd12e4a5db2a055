import { readFile } from 'node:fs/promises';
import { parse } from 'csv-parse/sync';
import { FileError, messageOf } from '../support/errors.js';
import { withStandardNames, type Zone } from '../tlc/zones.js';
import { comparableName } from './layout.js';

/** The views look names up in an array indexed by id. */
const MAX_ZONE_ID = 9999;

export async function readZoneLookup(path: string): Promise<Zone[]> {
  let rows: string[][];
  try {
    rows = parse(await readFile(path), { bom: true, trim: true, skip_empty_lines: true });
  } catch (error) {
    throw new FileError(`it cannot be read as a zone lookup: ${messageOf(error)}.`);
  }
  const [header = [], ...lines] = rows;
  const position = (name: string): number => header.map(comparableName).indexOf(comparableName(name));
  const missing = ['LocationID', 'Borough', 'Zone'].filter((name) => position(name) < 0);
  if (missing.length > 0) throw new FileError(`it is not a zone lookup: it has no column ${missing.join(' or ')}.`);

  const zones = new Map<number, Zone>();
  for (const line of lines) {
    const [id, Borough, Zone, service_zone] = ['LocationID', 'Borough', 'Zone', 'service_zone'].map(
      (name) => line[position(name)],
    );
    const LocationID = Number(id);
    if (!Number.isInteger(LocationID) || LocationID < 1 || LocationID > MAX_ZONE_ID) {
      throw new FileError(`"${id}" is not a zone id from 1 to ${MAX_ZONE_ID}.`);
    }
    if (zones.has(LocationID)) throw new FileError(`it lists zone ${LocationID} twice.`);
    zones.set(LocationID, withStandardNames({ LocationID, Borough, Zone, ...(service_zone && { service_zone }) }));
  }
  if (zones.size === 0) throw new FileError('it lists no zones.');
  return [...zones.values()].sort((a, b) => a.LocationID - b.LocationID);
}
