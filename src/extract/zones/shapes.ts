// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- Programs that import this file need it too.
/// <reference path="./shpjs.d.ts" />
import { readFile, stat } from 'node:fs/promises';
import { codeOf, FileError, messageOf, UsageError } from '../../support/errors.js';
import { formatBytes } from '../../support/format.js';

export type Position = [longitude: number, latitude: number];

export interface ZoneShape {
  id: number;
  /** GeoJSON MultiPolygon coordinates in WGS84: each polygon is its outline, then its holes. */
  polygons: Position[][][];
}

/** For the zip and for each file in it. The TLC's largest is 1.6 MB. */
const MAX_BYTES = 50e6;
const PART = /^(?!__MACOSX\/).*\.(shp|dbf|prj)$/i;

async function unzipParts(zipPath: string): Promise<{ shp: Uint8Array; dbf: Uint8Array; prj?: Uint8Array }> {
  const { unzipSync } = await import('fflate');
  const withinLimit = (bytes: number): true => {
    if (bytes > MAX_BYTES) throw new Error(`it holds over ${formatBytes(MAX_BYTES)}`);
    return true;
  };
  withinLimit((await stat(zipPath)).size);
  const files = unzipSync(await readFile(zipPath), {
    filter: ({ name, originalSize }) => PART.test(name) && withinLimit(originalSize),
  });
  const [shp, dbf, prj] = ['.shp', '.dbf', '.prj'].map((ending) => {
    const names = Object.keys(files).filter((name) => name.toLowerCase().endsWith(ending));
    if (names.length > 1) throw new Error(`it holds several ${ending} files`);
    return files[names[0]] as Uint8Array | undefined;
  });
  if (!shp || !dbf) throw new Error(`it holds no ${shp ? '.dbf' : '.shp'} file`);
  return { shp, dbf, prj };
}

function idOf(record: Record<string, unknown>): number {
  // Other publishers of these shapes write `location_id`, which the format cuts to ten letters.
  const id = Number(Object.entries(record).find(([name]) => /^location_?id?$/i.test(name))?.[1]);
  if (!Number.isInteger(id) || id < 1 || id > 9999) throw new Error('a shape has no LocationID from 1 to 9999');
  return id;
}

const isOnEarth = ([longitude, latitude]: Position): boolean => Math.abs(longitude) <= 180 && Math.abs(latitude) <= 90;

async function readShapes(zipPath: string): Promise<ZoneShape[]> {
  const [{ shp, dbf, prj }, { parseDbf, parseShp }] = await Promise.all([unzipParts(zipPath), import('shpjs')]);
  const [geometries, records] = [parseShp(shp, prj), parseDbf(dbf)];
  if (geometries.length !== records.length) throw new Error('its shapes and their records differ in number');

  const polygonsById = new Map<number, ZoneShape['polygons']>();
  geometries.forEach((geometry, index) => {
    if (!geometry) return;
    if (!geometry.type.endsWith('Polygon')) throw new Error('its shapes are not polygons');
    const polygons = (geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates) as Position[][][];
    if (!polygons.flat(2).every(isOnEarth)) throw new Error('its projection (the .prj file) is missing or unknown');
    const id = idOf(records[index]);
    polygonsById.set(id, [...(polygonsById.get(id) ?? []), ...polygons]);
  });
  if (polygonsById.size === 0) throw new Error('it has no shapes');
  return [...polygonsById].map(([id, polygons]) => ({ id, polygons })).sort((a, b) => a.id - b.id);
}

/** Reads a zipped shapefile such as the TLC's. Shapes that share an id become one, and the result is in order of id. */
export async function readZoneShapes(zipPath: string): Promise<ZoneShape[]> {
  try {
    return await readShapes(zipPath);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new FileError('there is no such file.');
    throw new FileError(`it is not a zipped shapefile of taxi zones: ${messageOf(error)}.`);
  }
}

export const readNamedShapes = (path: string): Promise<ZoneShape[]> =>
  readZoneShapes(path).catch((error: unknown) => {
    throw new UsageError(`Cannot use ${path} for --zone-shapes: ${messageOf(error)}`);
  });
