import type { Selection } from '../tlc/batch.js';
import { KM_PER_MILE } from '../tlc/fields.js';
import { dividedBy, scratchColumn, times } from './kit/columns.js';
import { Mean, ratio } from './kit/measures.js';
import { divide, groupTrips, inKilometres, ONLY_PLAUSIBLE, TIP_PERCENTAGES } from './kit/pipelines.js';
import { defineResult, type ResultDocument } from './kit/result.js';
import { Tally } from './kit/tally.js';
import { tipColumns, tipMeasures, tipPercentages, type TipMeasures } from './kit/tipping.js';

const BINS = ['0-5', '5-10', '10-20', '20-30', '30-60', '60+'];
const BIN_ENDS_MINUTES = [5, 10, 20, 30, 60];

type Earnings = Tally<{ kmh: Mean; kmPerDollar: Mean; total: Mean; minutes: Mean } & TipMeasures>;

const createEarnings = (): Earnings =>
  new Tally(['number'], {
    kmh: new Mean(),
    kmPerDollar: new Mean(),
    total: new Mean(),
    minutes: new Mean(),
    ...tipMeasures(),
  });

function binsOf(rows: Selection, minutes: Float64Array): Float64Array {
  const bins = scratchColumn(rows);
  for (const row of rows) {
    let bin = 0;
    // Adding up comparisons has no branch to mispredict.
    for (let index = 0; index < BIN_ENDS_MINUTES.length; index++)
      bin += Number(minutes[row] >= BIN_ENDS_MINUTES[index]);
    bins[row] = minutes[row] >= 0 ? bin : NaN;
  }
  return bins;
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

  accumulate({ bins }, trips, { plausible: rows }) {
    bins.add(rows, [binsOf(rows, trips.trip_duration_minutes)], {
      kmh: times(rows, trips.speed_mph, KM_PER_MILE),
      kmPerDollar: dividedBy(rows, times(rows, trips.trip_distance, KM_PER_MILE), trips.total_amount),
      total: trips.total_amount,
      minutes: trips.trip_duration_minutes,
      ...tipColumns(rows, trips.tip_amount),
    });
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
