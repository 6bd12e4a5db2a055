import { groupBy } from '../support/collections.js';
import { DAY_MS } from '../tlc/time.js';
import { wholeUnits } from './kit/columns.js';
import { Mean, Spread } from './kit/measures.js';
import { groupTrips, having, rankBy, startOf } from './kit/pipelines.js';
import { defineResult, zoneFields } from './kit/result.js';
import { Tally } from './kit/tally.js';

const STORED_RANKS = 5;

export const dailyTopDestinations = defineResult({
  name: 'daily_top_destinations',
  question: 'Which five zones did most trips go to each day, and at what fare?',
  keys: ['day', 'rank'],
  keptApart: 'days',
  indexes: [{ day: 1, rank: 1 }, { DOLocationID: 1 }],
  limitsItself: true,

  create: () => ({ destinations: new Tally(['number', 'number'], { passengers: new Mean(), fare: new Spread() }) }),

  accumulate({ destinations }, trips, { kept }) {
    const day = wholeUnits(kept, trips.pickup_datetime, DAY_MS);
    destinations.add(kept, [day, trips.DOLocationID], { passengers: trips.passenger_count, fare: trips.fare_amount });
  },

  documents({ destinations }, { zones, top = STORED_RANKS }) {
    const { passengers, fare } = destinations.measures;
    const days = [...groupBy(destinations.byTrips(), (cell) => destinations.key(cell))].sort(([a], [b]) => a - b);
    return days.flatMap(([day, cells]) =>
      cells.slice(0, top).map((cell, index) => ({
        day: new Date(day * DAY_MS),
        rank: index + 1,
        ...zoneFields('DO', destinations.key(cell, 1), zones),
        trips: destinations.trips.of(cell),
        avg_passengers: passengers.mean(cell),
        avg_fare: fare.mean(cell),
        stddev_fare: fare.stddev(cell),
      })),
    );
  },

  recount: () => [
    having('pickup_datetime', 'DOLocationID'),
    ...groupTrips(
      { day: startOf('day'), DOLocationID: '$DOLocationID' },
      {
        avg_passengers: { $avg: '$passenger_count' },
        avg_fare: { $avg: '$fare_amount' },
        stddev_fare: { $stdDevPop: '$fare_amount' },
      },
    ),
    rankBy({ DOLocationID: 1 }, '$day'),
    { $match: { rank: { $lte: 5 } } },
  ],
});
