import { UsageError } from '../support/errors.js';
import { OUTSIDE_ZONE, type Zone, type ZoneLookup } from '../tlc/zones.js';

const MAX_LISTED = 12;
const WHERE_TO_LOOK = 'The collection `zones` lists them all, and `taxi-etl query pickup_zones` the busiest.';

const comparable = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');

function list(zones: readonly Zone[]): string {
  const listed = zones.slice(0, MAX_LISTED).map((zone) => `${zone.LocationID} (${zone.Zone}, ${zone.Borough})`);
  return listed.join('; ') + (zones.length > MAX_LISTED ? `; and ${zones.length - MAX_LISTED} more` : '');
}

/** The zones that have the most of the text's words in their names, judged by the first letters to forgive a slip. */
function similarTo(text: string, zones: readonly Zone[]): Zone[] {
  const starts = text
    .split(/\s+/)
    .map((word) => comparable(word).slice(0, 4))
    .filter((start) => start.length >= 3);
  const scores = zones.map((zone) => starts.filter((start) => comparable(zone.Zone).includes(start)).length);
  const best = Math.max(1, ...scores);
  return zones.filter((_, index) => scores[index] === best);
}

/** Reads an id, a name, or a part of some names. Case and punctuation do not matter. */
export function findZones(flag: string, text: string, lookup: ZoneLookup | undefined): number[] {
  if (/^\s*[+-]?[\d.]+\s*$/.test(text)) {
    const id = Number(text);
    if (lookup ? lookup.has(id) : Number.isInteger(id) && id >= 1 && id <= OUTSIDE_ZONE) return [id];
    throw new UsageError(
      `${flag}: there is no zone ${text}. ${lookup ? WHERE_TO_LOOK : `Ids run from 1 to ${OUTSIDE_ZONE}.`}`,
    );
  }
  if (!lookup)
    throw new UsageError(
      `${flag}: the months were loaded without a zone lookup, so give a zone id in place of "${text}".`,
    );

  const zones = [...lookup.values()];
  const wanted = comparable(text);
  const named = zones.filter((zone) => comparable(zone.Zone) === wanted);
  const matches = named.length > 0 ? named : zones.filter((zone) => wanted && comparable(zone.Zone).includes(wanted));
  if (matches.length > 0) return matches.map(({ LocationID }) => LocationID);
  const similar = similarTo(text, zones);
  throw new UsageError(
    `${flag}: there is no zone "${text}". Give an id or a name. ${similar.length > 0 ? `Similar: ${list(similar)}.` : WHERE_TO_LOOK}`,
  );
}

/** The same, where only one zone will do. */
export function findZone(flag: string, text: string, lookup: ZoneLookup | undefined): number {
  const ids = findZones(flag, text, lookup);
  if (ids.length === 1) return ids[0];
  throw new UsageError(
    `${flag}: "${text}" fits several zones. Give one of the ids: ${list(ids.map((id) => lookup?.get(id) as Zone))}.`,
  );
}
