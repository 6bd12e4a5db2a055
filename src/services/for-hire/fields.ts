import type { ValuesOf } from '../../tlc/batch.js';
import { FLAG, wordsFor, type Fields } from '../../tlc/fields.js';
import { MINUTE_MS } from '../../tlc/time.js';
import { clockCorrection } from '../shared/clock-changes.js';
import { deriveRide, RIDE_FIELDS, RIDE_WORKING_COLUMNS, rideInputs, type RideValues } from '../shared/rides.js';
import { COORDINATE_FIELDS, timeFallbacks, ZONE_FIELDS } from '../shared/zone-fields.js';

const inCapitals = (text: string): string => text.toUpperCase();
const BASE = { type: 'string', tidy: inCapitals } as const;
const LICENCES = wordsFor(['HV0002', 'JUNO'], ['HV0003', 'UBER'], ['HV0004', 'VIA'], ['HV0005', 'LYFT']);
const asLicence = (text: string): string => LICENCES.get(inCapitals(text)) ?? inCapitals(text);

export const FOR_HIRE_FIELDS = {
  hvfhs_license_num: {
    type: 'string',
    tidy: asLicence,
    usual: /^HV000[2-5]$/,
    aliases: ['hvfhs_license_number', 'hvfhv_license_num', 'hvfhv_license_number'],
  },
  // The CSVs of 2018 have the base under the longer name, beside an empty column of the usual one.
  dispatching_base_num: { ...BASE, usual: /^B\d+$/, aliases: ['dispatching_base_number', 'dispatch_base_num'] },
  originating_base_num: { ...BASE, aliases: ['originating_base_number'] },
  Affiliated_base_number: { ...BASE, aliases: ['affiliated_base_num'] },
  request_datetime: { type: 'date' },
  on_scene_datetime: { type: 'date' },
  // `Pickup_date` is the whole time in the CSVs of 2015 and 2016, and only the day in copies that have both.
  pickup_datetime: { type: 'date', aliases: ['pickup_at'], fallbacks: timeFallbacks('pickup'), required: true },
  dropoff_datetime: { type: 'date', aliases: ['dropoff_at'], fallbacks: timeFallbacks('dropoff') },
  PULocationID: { ...ZONE_FIELDS.PULocationID, fallbacks: [...ZONE_FIELDS.PULocationID.fallbacks, 'locationID'] },
  DOLocationID: ZONE_FIELDS.DOLocationID,
  ...COORDINATE_FIELDS,
  trip_miles: { type: 'double' },
  trip_time: { type: 'int', isTripSeconds: true },
  base_passenger_fare: { type: 'double' },
  tolls: { type: 'double' },
  bcf: { type: 'double', aliases: ['black_car_fund', 'black_car_fund_fee'] },
  sales_tax: { type: 'double' },
  congestion_surcharge: { type: 'double' },
  airport_fee: { type: 'double' },
  cbd_congestion_fee: { type: 'double' },
  tips: { type: 'double' },
  driver_pay: { type: 'double' },
  SR_Flag: {
    type: 'int',
    fallbacks: ['shared_ride_flag'],
    words: wordsFor([1, 'y', 'yes', 't', 'true'], [NaN, 'n', 'no', 'f', 'false']),
  },
  shared_request_flag: FLAG,
  shared_match_flag: FLAG,
  access_a_ride_flag: FLAG,
  wav_request_flag: FLAG,
  wav_match_flag: FLAG,
} as const satisfies Fields;

export const FOR_HIRE_DERIVED_FIELDS = {
  company: 'string',
  trip_duration_minutes: 'double',
  total_amount: 'double',
  wait_minutes: 'double',
  ...RIDE_FIELDS,
} as const;

/** `companyIndex` is a place in `COMPANIES`. */
export const FOR_HIRE_WORKING_COLUMNS = [...RIDE_WORKING_COLUMNS, 'companyIndex'] as const;

export type ForHireValues = RideValues &
  ValuesOf<typeof FOR_HIRE_FIELDS> &
  ValuesOf<typeof FOR_HIRE_DERIVED_FIELDS> & { companyIndex: Float64Array };

/** Stored tallies hold places in this list, so it may only grow at its end. */
export const COMPANIES = ['Juno', 'Lyft', 'Other', 'Uber', 'Via'];

const [JUNO, LYFT, OTHER, UBER, VIA] = COMPANIES.keys();
const BY_LICENCE = wordsFor([JUNO, 'HV0002'], [UBER, 'HV0003'], [VIA, 'HV0004'], [LYFT, 'HV0005']);

const bases = (...numbers: number[]): string[] => numbers.map((number) => `B0${number}`);

/** The app companies' bases, as the TLC's trip record user guide lists them. */
const BY_BASE = wordsFor(
  [JUNO, ...bases(2907, 2908, 2914, 3035)],
  [LYFT, ...bases(2510, 2844)],
  [VIA, ...bases(2800, 3136)],
  [UBER, ...bases(2395, 2404, 2512, 2598, 2617, 2682, 2764, 2765, 2835, 2836, 2864, 2865, 2866, 2867, 2869)],
  [UBER, ...bases(2870, 2871, 2872, 2875, 2876, 2877, 2878, 2879, 2880, 2882, 2883, 2884, 2887, 2888, 2889)],
);

/** Files of the years without drop-off times are said to have 1989-01-01 for them. */
const EARLIEST_DROPOFF = Date.UTC(2000, 0, 1);
/** A longer wait, like a negative one, is a booked ride. */
const MAX_WAIT_MINUTES = 60;

function deriveCompany(
  { hvfhs_license_num, dispatching_base_num, company, companyIndex }: ForHireValues,
  size: number,
): void {
  for (let row = 0; row < size; row++) {
    const index = BY_LICENCE.get(hvfhs_license_num[row] ?? '') ?? BY_BASE.get(dispatching_base_num[row] ?? '') ?? OTHER;
    companyIndex[row] = index;
    company[row] = COMPANIES[index];
  }
}

function deriveTimes(values: ForHireValues, size: number): void {
  const { request_datetime: requests, pickup_datetime: pickups, dropoff_datetime: dropoffs, trip_time } = values;
  const { trip_duration_minutes, wait_minutes, clockChanged } = values;
  for (let row = 0; row < size; row++) {
    if (dropoffs[row] < EARLIEST_DROPOFF) dropoffs[row] = NaN;
    const isTimed = !Number.isNaN(trip_time[row]);
    const correction = isTimed ? 0 : clockCorrection(pickups[row], dropoffs[row]);
    const wait = (pickups[row] - requests[row]) / MINUTE_MS;
    clockChanged[row] = Number(correction !== 0);
    trip_duration_minutes[row] = isTimed
      ? trip_time[row] / 60
      : (dropoffs[row] - pickups[row] + correction) / MINUTE_MS;
    wait_minutes[row] = wait >= 0 && wait <= MAX_WAIT_MINUTES ? wait : NaN;
  }
}

const ADDED_TO_FARE = [
  'tolls',
  'bcf',
  'sales_tax',
  'congestion_surcharge',
  'airport_fee',
  'cbd_congestion_fee',
  'tips',
] as const;

function deriveTotal(values: ForHireValues, size: number): void {
  const { total_amount } = values;
  total_amount.set(values.base_passenger_fare.subarray(0, size));
  for (const amounts of ADDED_TO_FARE.map((name) => values[name]))
    for (let row = 0; row < size; row++) if (!Number.isNaN(amounts[row])) total_amount[row] += amounts[row];
}

export const FOR_HIRE_DERIVED_FROM = {
  ...rideInputs('trip_miles', 'tips'),
  company: ['hvfhs_license_num', 'dispatching_base_num'],
  companyIndex: ['company'],
  trip_duration_minutes: ['trip_time', 'pickup_datetime', 'dropoff_datetime'],
  total_amount: ['base_passenger_fare', ...ADDED_TO_FARE],
  wait_minutes: ['request_datetime', 'pickup_datetime'],
};

export function deriveForHire(values: ForHireValues, size: number, needed?: readonly string[]): void {
  if (!needed || needed.includes('company')) deriveCompany(values, size);
  deriveTimes(values, size);
  if (!needed || needed.includes('total_amount')) deriveTotal(values, size);
  deriveRide(values, size, [values.trip_miles, values.tips], needed);
}
