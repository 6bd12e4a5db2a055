// A worker's pass that hashes rows, so that files in any format can be compared.
import type { Column } from '../../tlc/batch.js';
import { MINUTE_MS } from '../../tlc/time.js';
import { readSlice } from '../read-slice.js';
import type { Slice } from '../trip-file.js';

export interface RowHashes {
  /** How many rows have a pickup, and the exact sum of the hashes of their values. */
  rows: number;
  sum: bigint;
  /** For each picked row, a hash of its times and zones, and one of all its values. */
  trips: number[];
  values: number[];
}

const BATCH_ROWS = 8192;
const OF_THE_TRIP = ['pickup_datetime', 'dropoff_datetime', 'PULocationID', 'DOLocationID'];
const MISSING = -1;

function mix(hash: number, value: number, multiplier: number): number {
  const mixed = Math.imul(hash ^ value, multiplier);
  return mixed ^ (mixed >>> 15);
}

function hashText(text: string): number {
  let hash = 1;
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at), 0x9e3779b1);
  return hash;
}

/** Hashes of 53 bits, in two lanes, since among a million rows some would be alike in 32. */
function hashColumns(columns: readonly Column[], size: number, timeUnit: number): Float64Array {
  const [low, high] = [new Int32Array(size).fill(1), new Int32Array(size).fill(2)];
  for (const { type, values } of columns) {
    for (let row = 0; row < size; row++) {
      const value = values[row];
      let whole = MISSING;
      if (typeof value === 'string') whole = hashText(value);
      // Saving rounds numbers, and may cut the seconds off times.
      else if (value !== undefined && !Number.isNaN(value))
        whole = type === 'date' ? Math.floor(value / timeUnit) : Math.round(value * 100);
      low[row] = mix(low[row], whole, 0x85ebca6b);
      high[row] = mix(high[row], whole, 0xc2b2ae35);
    }
  }
  return Float64Array.from(low, (bits, row) => (high[row] >>> 11) * 2 ** 32 + (bits >>> 0));
}

/** Picks a `share` of the trips, and those that are `wanted`. */
export async function hashRows(task: { slice: Slice; share: number; wanted?: Set<number> }): Promise<RowHashes> {
  const { slice, share, wanted } = task;
  const timeUnit = slice.layout.lacksSeconds ? MINUTE_MS : 1000;
  const hashes: RowHashes = { rows: 0, sum: 0n, trips: [], values: [] };
  for await (const { columns, size, values } of readSlice(slice, BATCH_ROWS)) {
    const telling = columns.filter(({ name }) => OF_THE_TRIP.includes(name));
    const ofTrips = hashColumns(telling, size, timeUnit);
    const ofValues = hashColumns(columns, size, timeUnit);
    for (let row = 0; row < size; row++) {
      if (Number.isNaN(values.pickup_datetime[row])) continue;
      hashes.rows++;
      hashes.sum += BigInt(ofValues[row]);
      if (ofTrips[row] >= share * 2 ** 53 && !wanted?.has(ofTrips[row])) continue;
      hashes.trips.push(ofTrips[row]);
      hashes.values.push(ofValues[row]);
    }
  }
  return hashes;
}
