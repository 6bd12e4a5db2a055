import { HOUR_MS } from '../tlc/time.js';
import { countInHour, createHourly, hourlyDocuments, recountHours } from './kit/hourly.js';
import { having, startOf } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';

/** A longer trip is a meter left running, and may claim a thousand years of hours. */
const MAX_ACTIVE_MINUTES = 360;

export const hourlyActiveTrips = defineResult({
  name: 'hourly_active_trips',
  question: 'How many trips were under way in each hour, from where, and how were they tipped and paid?',
  keys: ['hour'],
  keptApart: 'hours_or_days',
  indexes: [{ hour: 1 }],

  create: createHourly,

  accumulate(state, trips, { kept }) {
    for (const row of kept) {
      const minutes = trips.trip_duration_minutes[row];
      const believable = minutes > 0 && minutes <= MAX_ACTIVE_MINUTES && trips.clockChanged[row] === 0;
      const first = Math.floor(trips.pickup_datetime[row] / HOUR_MS);
      const last = believable ? Math.floor(trips.dropoff_datetime[row] / HOUR_MS) : first;
      for (let hour = first; hour <= last; hour++) countInHour(state, hour, trips, row);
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
