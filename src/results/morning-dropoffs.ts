import { hoursOfWeek, remainders, within } from './kit/columns.js';
import { countAndRank, having } from './kit/pipelines.js';
import { defineResult, ranked, zoneFields } from './kit/result.js';
import { Tally } from './kit/tally.js';

const FRIDAY_LAST_HOUR = 5 * 24 - 1;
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

  accumulate({ dropoffs }, trips, { kept }) {
    const weekHour = within(kept, hoursOfWeek(kept, trips.dropoff_datetime), 0, FRIDAY_LAST_HOUR);
    dropoffs.add(kept, [trips.DOLocationID, within(kept, remainders(kept, weekHour, 24), FIRST_HOUR, LAST_HOUR)]);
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
