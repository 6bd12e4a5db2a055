import { HOUR_MS } from '../tlc/time.js';
import { wholeUnits } from './kit/columns.js';
import { countInHour, createHourly, hourlyDocuments, recountHours } from './kit/hourly.js';
import { having, startOf } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';

/** A longer trip is a meter left running, and may claim a thousand years of hours. */
const MAX_ACTIVE_MINUTES = 360;

export const hourlyActiveTrips = defineResult({
  name: 'hourly_active_trips',
  question: 'How many trips were under way in each hour, from where, and how were they tipped and paid?',
  keys: ['hour'],
  keptApart: 'hours',
  indexes: [{ hour: 1 }],

  create: createHourly,

  accumulate(state, trips, { kept }) {
    const { trip_duration_minutes: minutes, clockChanged } = trips;
    const hour = wholeUnits(kept, trips.pickup_datetime, HOUR_MS);
    const lastHour = wholeUnits(kept, trips.dropoff_datetime, HOUR_MS);
    // Each round counts the trips that are still under way, and moves those that go on to their next hour.
    for (let active = kept; active.length > 0;) {
      countInHour(state, active, hour, trips);
      const goingOn: number[] = [];
      for (const row of active) {
        const believable = minutes[row] > 0 && minutes[row] <= MAX_ACTIVE_MINUTES && clockChanged[row] === 0;
        if (believable && ++hour[row] <= lastHour[row]) goingOn.push(row);
      }
      active = new Int32Array(goingOn);
    }
  },

  documents: hourlyDocuments,

  recount({ collection }) {
    const minutes = '$trip_duration_minutes';
    const clockMinutes = { $divide: [{ $subtract: ['$dropoff_datetime', '$pickup_datetime'] }, 60_000] };
    const believable = { $and: [{ $gt: [minutes, 0] }, { $lte: [minutes, 360] }, { $eq: [minutes, clockMinutes] }] };
    const laterHours = { $dateDiff: { startDate: '$pickup_datetime', endDate: '$dropoff_datetime', unit: 'hour' } };
    const tripsWithHour = [
      having('pickup_datetime'),
      { $set: { offset: { $range: [0, { $cond: [believable, { $add: [laterHours, 1] }, 1] }] } } },
      { $unwind: '$offset' },
      { $set: { hour: { $add: [startOf('hour'), { $multiply: ['$offset', 3_600_000] }] } } },
    ];
    return recountHours(tripsWithHour, collection);
  },
});
