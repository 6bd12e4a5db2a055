import { KM_PER_MILE } from '../tlc/fields.js';
import type { TripValues } from '../transform/derive.js';
import { Mean, ratio } from './kit/measures.js';
import { divide, groupTrips, inKilometres, ONLY_PLAUSIBLE, TIP_PERCENTAGES } from './kit/pipelines.js';
import { defineResult, type ResultDocument } from './kit/result.js';
import { Tally } from './kit/tally.js';
import { countTip, tipCounts, tipPercentages, type TipCounts } from './kit/tipping.js';

const BINS = ['0-5', '5-10', '10-20', '20-30', '30-60', '60+'];
const BIN_ENDS_MINUTES = [5, 10, 20, 30, 60, Infinity];

type Earnings = Tally<{ kmh: Mean; kmPerDollar: Mean; total: Mean; minutes: Mean } & TipCounts>;

const createEarnings = (): Earnings =>
  new Tally(['number'], {
    kmh: new Mean(),
    kmPerDollar: new Mean(),
    total: new Mean(),
    minutes: new Mean(),
    ...tipCounts(),
  });

function binOf(minutes: number): number {
  let bin = 0;
  while (minutes >= BIN_ENDS_MINUTES[bin]) bin++;
  return bin;
}

function countTrip(bins: Earnings, trips: TripValues, row: number): void {
  const { measures } = bins;
  const total = trips.total_amount[row];
  const cell = bins.count(binOf(trips.trip_duration_minutes[row]));
  measures.kmh.add(cell, trips.speed_mph[row] * KM_PER_MILE);
  if (total !== 0) measures.kmPerDollar.add(cell, (trips.trip_distance[row] * KM_PER_MILE) / total);
  measures.total.add(cell, total);
  measures.minutes.add(cell, trips.trip_duration_minutes[row]);
  countTip(measures, cell, trips.tip_amount[row]);
}

const dollarsPerHour = ({ measures }: Earnings, cell: number): number | null =>
  ratio(measures.total.sum(cell), measures.minutes.sum(cell) / 60);

const describe = (bins: Earnings, cell: number): ResultDocument => ({
  trips: bins.trips.of(cell),
  ...tipPercentages(bins, cell),
  avg_speed_kmh: bins.measures.kmh.mean(cell),
  avg_km_per_dollar: bins.measures.kmPerDollar.mean(cell),
  dollars_per_hour: dollarsPerHour(bins, cell),
});

export const durationBins = defineResult({
  name: 'duration_bins',
  question: 'Which length of trip earns a driver most per hour?',
  keys: ['bin'],
  keptApart: 'nothing',

  create: () => ({ bins: createEarnings() }),

  accumulate({ bins }, trips, { plausible }) {
    for (const row of plausible) if (trips.trip_duration_minutes[row] >= 0) countTrip(bins, trips, row);
  },

  documents({ bins }) {
    const cells = bins.byKey();
    const [best] = cells.toSorted((a, b) => (dollarsPerHour(bins, b) ?? 0) - (dollarsPerHour(bins, a) ?? 0));
    return cells.map((cell) => ({
      bin: BINS[bins.key(cell)],
      ...describe(bins, cell),
      most_profitable: cell === best,
    }));
  },

  footer({ bins }) {
    const all = createEarnings();
    for (const piece of bins.toPieces(BINS.length)) all.absorb({ ...piece, keys: piece.keys.fill(0) });
    return { bin: 'all', ...describe(all, 0) };
  },

  recount() {
    const minutes = '$trip_duration_minutes';
    const branches = BINS.map((bin) => ({ case: { $gte: [minutes, parseInt(bin)] }, then: bin })).reverse();
    const position = { $sum: 1, window: { documents: ['unbounded', 'current'] } };
    return [
      ONLY_PLAUSIBLE,
      { $match: { trip_duration_minutes: { $gte: 0 } } },
      ...groupTrips(
        { bin: { $switch: { branches } } },
        {
          ...TIP_PERCENTAGES,
          avg_speed_kmh: { $avg: inKilometres('$speed_mph') },
          avg_km_per_dollar: { $avg: divide(inKilometres('$trip_distance'), '$total_amount') },
          dollars: { $sum: '$total_amount' },
          hours: { $sum: { $divide: [minutes, 60] } },
          shortest: { $min: minutes },
        },
      ),
      { $set: { dollars_per_hour: divide('$dollars', '$hours') } },
      { $setWindowFields: { sortBy: { dollars_per_hour: -1, shortest: 1 }, output: { position } } },
      { $set: { most_profitable: { $eq: ['$position', 1] } } },
      { $unset: ['dollars', 'hours', 'shortest', 'position'] },
    ];
  },
});
