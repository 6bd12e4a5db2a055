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
  /** 1 where the duration was corrected for a clock change. */
  clockChanged: Uint8Array;
}

/** Every value of a batch that rules and results may look at. */
export type TripValues = SourceValues & DerivedValues;

export const DISTANCE_SEGMENTS: readonly string[] = ['short', 'medium', 'long'];
const SHORT_MAX_MILES = 2;
const MEDIUM_MAX_MILES = 10;

function distanceSegment(miles: number): string | undefined {
  if (!(miles > 0)) return undefined;
  return miles <= SHORT_MAX_MILES ? 'short' : miles <= MEDIUM_MAX_MILES ? 'medium' : 'long';
}

export const lacksDropoffTime = (values: SourceValues, row: number): boolean =>
  values.VendorID[row] === VENDOR_WITHOUT_DROPOFF_TIME && values.dropoff_datetime[row] === values.pickup_datetime[row];

export function createDerived(capacity: number): DerivedValues {
  return {
    trip_duration_minutes: new Float64Array(capacity),
    speed_mph: new Float64Array(capacity),
    tip_ratio: new Float64Array(capacity),
    distance_segment: new Array<string | undefined>(capacity).fill(undefined),
    clockChanged: new Uint8Array(capacity),
  };
}

export const derivedColumns = (derived: DerivedValues): Column[] =>
  Object.entries(DERIVED_FIELDS).map(
    ([name, type]) => ({ name, type, values: derived[name as keyof typeof DERIVED_FIELDS] }) as Column,
  );

/** Fills `derived` for the batch. A missing input is NaN, and so makes its outputs missing by itself. */
export function derive({ size, values }: TripBatch, derived: DerivedValues): void {
  const { pickup_datetime: pickups, dropoff_datetime: dropoffs, trip_distance: miles } = values;
  const { tip_amount: tips, total_amount: totals } = values;
  for (let row = 0; row < size; row++) {
    const correction = clockCorrection(pickups[row], dropoffs[row]);
    const minutes = lacksDropoffTime(values, row) ? NaN : (dropoffs[row] - pickups[row] + correction) / MINUTE_MS;
    derived.clockChanged[row] = correction === 0 ? 0 : 1;
    derived.trip_duration_minutes[row] = minutes;
    derived.speed_mph[row] = minutes > 0 ? miles[row] / (minutes / 60) : NaN;
    derived.tip_ratio[row] = totals[row] > 0 ? tips[row] / totals[row] : NaN;
    derived.distance_segment[row] = distanceSegment(miles[row]);
  }
}
