import { USUAL_SERVICES } from '../../services/index.js';
import type { Service } from '../../tlc/months.js';
import { hourOfWeek } from '../../tlc/time.js';

/** All that a model is told about a trip. No amount of money is among it. */
export interface TripFacts {
  pickup_datetime: Date;
  trip_distance?: number;
  trip_duration_minutes?: number;
  PULocationID?: number;
  DOLocationID?: number;
  RatecodeID?: number;
  payment_type?: number;
  passenger_count?: number;
}

/** The position of each value in a row. A missing value is NaN. */
export const COLUMN = {
  trip_distance: 0,
  trip_duration_minutes: 1,
  hour_of_day: 2,
  weekday: 3,
  PULocationID: 4,
  DOLocationID: 5,
  RatecodeID: 6,
  payment_type: 7,
  passenger_count: 8,
  service: 9,
  total_amount: 10,
} as const;

/** The columns before the total. */
export const FEATURES = COLUMN.total_amount;
/** The first features are amounts, and the others categories. */
export const AMOUNTS = COLUMN.hour_of_day;
/** The first features have an order that a tree can cut. */
export const ORDERED = COLUMN.weekday;
export const ROW_WIDTH = FEATURES + 1;

/** Trips, one after another, `ROW_WIDTH` numbers each. */
export type Rows = Float64Array;

export const countRows = (rows: Rows): number => rows.length / ROW_WIDTH;

export function columnOf(rows: Rows, column: number): Float64Array {
  const values = new Float64Array(countRows(rows));
  for (let row = 0; row < values.length; row++) values[row] = rows[row * ROW_WIDTH + column];
  return values;
}

/** In the order in which they are stored, which is the fastest to decode. */
export const STORED = [
  { name: '_id', type: 'double' },
  { name: 'pickup_datetime', type: 'date' },
  { name: 'passenger_count', type: 'int' },
  { name: 'trip_distance', type: 'double' },
  { name: 'RatecodeID', type: 'int' },
  { name: 'PULocationID', type: 'int' },
  { name: 'DOLocationID', type: 'int' },
  { name: 'payment_type', type: 'int' },
  { name: 'total_amount', type: 'double' },
  { name: 'trip_duration_minutes', type: 'double' },
] as const;

const COPIED = STORED.map(({ name }) => name).filter((name) => name !== '_id' && name !== 'pickup_datetime');

export type TripColumns = Record<keyof TripFacts | 'total_amount', Float64Array>;

export function columnsToRows(trips: TripColumns, service: Service): Rows {
  const count = trips.pickup_datetime.length;
  const rows = new Float64Array(count * ROW_WIDTH);
  const serviceIndex = USUAL_SERVICES.indexOf(service);
  for (let row = 0; row < count; row++) {
    const weekHour = hourOfWeek(trips.pickup_datetime[row]);
    const weekday = Math.floor(weekHour / 24);
    rows[row * ROW_WIDTH + COLUMN.hour_of_day] = weekHour - 24 * weekday;
    rows[row * ROW_WIDTH + COLUMN.weekday] = weekday;
    rows[row * ROW_WIDTH + COLUMN.service] = serviceIndex;
  }
  for (const name of COPIED) {
    const [values, column] = [trips[name], COLUMN[name]];
    for (let row = 0; row < count; row++)
      rows[row * ROW_WIDTH + column] = Number.isFinite(values[row]) ? values[row] : NaN;
  }
  return rows;
}

export function toRows(trips: readonly (TripFacts & { total_amount?: number })[], service: Service): Rows {
  const columns = [...COPIED, 'pickup_datetime' as const].map((name) => [
    name,
    new Float64Array(trips.map((trip) => Number(trip[name] ?? NaN))),
  ]);
  return columnsToRows(Object.fromEntries(columns) as TripColumns, service);
}

export const weekHourAt = (rows: Rows, at: number): number =>
  24 * rows[at + COLUMN.weekday] + rows[at + COLUMN.hour_of_day];
