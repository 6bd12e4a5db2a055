import type { Db } from 'mongodb';
import type { Context } from '../../config/context.js';
import { TAXI } from '../../services/taxi/schema.js';
import type { Load } from '../../store/catalog/loads.js';
import { decodeTrips } from '../../store/read/decode.js';
import { EtlError } from '../../support/errors.js';
import { describeMonths, type Service } from '../../tlc/months.js';
import { plausibleFilter } from '../../transform/rules.js';
import { Reservoir } from '../reservoir.js';
import { scanPages, tripsIn } from '../scan.js';
import { COLUMN, columnsToRows, countRows, ROW_WIDTH, STORED, type Rows, type TripColumns } from './features.js';

/**
 * No cleaning rule limits the total, and a meter's error can run to six figures. One such trip outweighs the
 * squared errors of millions, so that every model would be within 1% of the mean.
 */
export const MAX_TOTAL = 1000;

const TRIPS_PER_PAGE = 8000;

/** The trips of a page whose total is within `MAX_TOTAL`. */
function rowsOf(page: readonly Buffer[], service: Service): Rows {
  const { size, columns } = decodeTrips(page, STORED);
  const trips = Object.fromEntries(columns.map(({ name, values }) => [name, values])) as TripColumns;
  const rows = columnsToRows(trips, service);
  let end = 0;
  for (let at = 0; at < size * ROW_WIDTH; at += ROW_WIDTH) {
    if (!(Math.abs(rows[at + COLUMN.total_amount]) <= MAX_TOTAL)) continue;
    if (end < at) rows.copyWithin(end, at, at + ROW_WIDTH);
    end += ROW_WIDTH;
  }
  return rows.subarray(0, end);
}

export interface TripsRead {
  trips: number;
  /** Plausible trips whose total is missing or beyond `MAX_TOTAL`. */
  leftOut: number;
}

/** Hands over the plausible trips of these months, in batches. */
export async function readRows(
  context: Context,
  db: Db,
  label: string,
  loads: readonly Load[],
  use: (rows: Rows) => void,
): Promise<TripsRead> {
  const read = { trips: 0, leftOut: 0 };
  const scan = { label, loads, fields: STORED.map(({ name }) => name), filter: plausibleFilter(TAXI.rules) };
  await scanPages(context, db, scan, TRIPS_PER_PAGE, (page, { service }) => {
    const rows = rowsOf(page, service);
    read.trips += countRows(rows);
    read.leftOut += page.length - countRows(rows);
    use(rows);
  });
  if (read.trips > 0) return read;
  throw new EtlError(
    `There is no plausible trip in ${describeMonths(loads)}. Choose other months with --months, --validation and --test.`,
  );
}

/** A uniform sample of at most `size` of the rows of these months. */
export class RowSample {
  private readonly reservoir: Reservoir;
  private readonly slots: Rows;

  constructor(loads: readonly Load[], size: number, seed: number) {
    this.reservoir = new Reservoir(Math.min(size, tripsIn(loads)), seed);
    this.slots = new Float64Array(this.reservoir.size * ROW_WIDTH);
  }

  add(rows: Rows): void {
    for (let at = 0; at < rows.length; at += ROW_WIDTH) {
      const slot = this.reservoir.nextSlot();
      if (slot === undefined) continue;
      for (let column = 0; column < ROW_WIDTH; column++) this.slots[slot * ROW_WIDTH + column] = rows[at + column];
    }
  }

  get rows(): Rows {
    return this.slots.subarray(0, this.reservoir.filled * ROW_WIDTH);
  }
}
