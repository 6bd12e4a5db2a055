import { hourOfWeek } from '../tlc/time.js';
import { countAndRank, having } from './kit/pipelines.js';
import { defineResult, ranked, zoneFields } from './kit/result.js';
import { Tally } from './kit/tally.js';

const WORKING_WEEK_HOURS = 5 * 24;
const FIRST_HOUR = 6;
const LAST_HOUR = 11;

export const morningDropoffs = defineResult({
  name: 'morning_dropoffs',
  question: 'Where and when do people arrive on weekday mornings?',
  keys: ['DOLocationID', 'hour_of_day'],
  keptApart: 'nothing',
  indexes: [{ DOLocationID: 1, hour_of_day: 1 }],
  shows: 50,

  create: () => ({ dropoffs: new Tally(['number', 'number']) }),

  accumulate({ dropoffs }, { dropoff_datetime, DOLocationID }, { kept }) {
    for (const row of kept) {
      const weekHour = hourOfWeek(dropoff_datetime[row]);
      if (!(weekHour < WORKING_WEEK_HOURS) || Number.isNaN(DOLocationID[row])) continue;
      const hour = (weekHour | 0) % 24;
      if (hour >= FIRST_HOUR && hour <= LAST_HOUR) dropoffs.count(DOLocationID[row], hour);
    }
  },

  documents: ({ dropoffs }, { zones }) =>
    ranked(dropoffs, (cell) => ({
      ...zoneFields('DO', dropoffs.key(cell), zones),
      hour_of_day: dropoffs.key(cell, 1),
    })),

  recount: () => [
    having('dropoff_datetime', 'DOLocationID'),
    { $set: { day: { $isoDayOfWeek: '$dropoff_datetime' }, hour: { $hour: '$dropoff_datetime' } } },
    { $match: { day: { $lte: 5 }, hour: { $gte: 6, $lt: 12 } } },
    ...countAndRank({ DOLocationID: '$DOLocationID', hour_of_day: '$hour' }),
  ],
});
