import type { Column, SourceValues, Texts, TripBatch } from '../tlc/batch.js';
import { VENDOR_WITHOUT_DROPOFF_TIME } from '../tlc/codes.js';
import { DERIVED_FIELDS } from '../tlc/fields.js';
import { MINUTE_MS } from '../tlc/time.js';
import { clockCorrection } from './clock-changes.js';

export interface DerivedValues {
  trip_duration_minutes: Float64Array;
  speed_mph: Float64Array;
  tip_ratio: Float64Array;
  distance_segment: Texts;
  /** The segment's place in `DISTANCE_SEGMENTS`. */
  segmentIndex: Float64Array;
  /** 1 where the duration was corrected for a clock change. */
  clockChanged: Uint8Array;
  /** 1 where the vendor gives the pickup time for the drop-off too. */
  dropoffUnknown: Uint8Array;
}

/** Every value of a batch that rules and results may look at. */
export type TripValues = SourceValues & DerivedValues;

export const DISTANCE_SEGMENTS: readonly string[] = ['short', 'medium', 'long'];
const SHORT_MAX_MILES = 2;
const MEDIUM_MAX_MILES = 10;

export function createDerived(capacity: number): DerivedValues {
  return {
    trip_duration_minutes: new Float64Array(capacity),
    speed_mph: new Float64Array(capacity),
    tip_ratio: new Float64Array(capacity),
    distance_segment: new Array<string | undefined>(capacity).fill(undefined),
    segmentIndex: new Float64Array(capacity),
    clockChanged: new Uint8Array(capacity),
    dropoffUnknown: new Uint8Array(capacity),
  };
}

export const derivedColumns = (derived: DerivedValues): Column[] =>
  Object.entries(DERIVED_FIELDS).map(
    ([name, type]) => ({ name, type, values: derived[name as keyof typeof DERIVED_FIELDS] }) as Column,
  );

/** Fills `derived` for the batch. A missing input is NaN, and so makes its outputs missing by itself. */
export function derive({ size, values }: TripBatch, derived: DerivedValues): void {
  const { VendorID: vendors, pickup_datetime: pickups, dropoff_datetime: dropoffs } = values;
  const { trip_distance: distances, tip_amount: tips, total_amount: totals } = values;
  const { trip_duration_minutes, speed_mph, tip_ratio, distance_segment, segmentIndex, clockChanged, dropoffUnknown } =
    derived;
  for (let row = 0; row < size; row++) {
    const clockMs = dropoffs[row] - pickups[row];
    const correction = clockCorrection(pickups[row], dropoffs[row]);
    const unknown = clockMs === 0 && vendors[row] === VENDOR_WITHOUT_DROPOFF_TIME;
    const minutes = unknown ? NaN : (clockMs + correction) / MINUTE_MS;
    const miles = distances[row];
    const segment = Number(miles > SHORT_MAX_MILES) + Number(miles > MEDIUM_MAX_MILES);
    clockChanged[row] = Number(correction !== 0);
    dropoffUnknown[row] = Number(unknown);
    trip_duration_minutes[row] = minutes;
    speed_mph[row] = minutes > 0 ? miles / (minutes / 60) : NaN;
    tip_ratio[row] = totals[row] > 0 ? tips[row] / totals[row] : NaN;
    segmentIndex[row] = miles > 0 ? segment : NaN;
    distance_segment[row] = miles > 0 ? DISTANCE_SEGMENTS[segment] : undefined;
  }
}
