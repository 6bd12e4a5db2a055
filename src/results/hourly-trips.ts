import { HOUR_MS } from '../tlc/time.js';
import { wholeUnits } from './kit/columns.js';
import { countInHour, createHourly, hourlyDocuments, recountHours } from './kit/hourly.js';
import { having, startOf } from './kit/pipelines.js';
import { defineResult } from './kit/result.js';

export const hourlyTrips = defineResult({
  name: 'hourly_trips',
  question: 'How many trips began in each hour, where, and how were they tipped and paid?',
  keys: ['hour'],
  keptApart: 'hours',
  indexes: [{ hour: 1 }],

  create: createHourly,

  accumulate: (state, trips, { kept }) =>
    countInHour(state, kept, wholeUnits(kept, trips.pickup_datetime, HOUR_MS), trips),

  documents: hourlyDocuments,

  recount: ({ collection }) =>
    recountHours([having('pickup_datetime'), { $set: { hour: startOf('hour') } }], collection),
});
