import { InvalidArgumentError, type Command } from 'commander';
import type { Basis } from '../../analysis/fares/history.js';
import type { Prediction } from '../../analysis/fares/predict.js';
import { parseWallTime } from '../../analysis/fares/wall-time.js';
import { KNOWN_CODES } from '../../services/taxi/codes.js';
import { withExistingDb } from '../../store/connect/connection.js';
import { plural } from '../../support/format.js';
import type { CodeNames } from '../../tlc/fields.js';
import { describeMonths } from '../../tlc/months.js';
import { numberArgument, wholeArgument } from '../analysis-options.js';
import { defineAction } from '../command.js';
import { printOutput } from '../output/print.js';

interface PredictFlags {
  from: string;
  to: string;
  at?: Date;
  distance?: number;
  duration?: number;
  passengers?: number;
  rateCode?: number;
  paymentType?: number;
}

const BASES: Record<Basis, string> = {
  route: 'on this route',
  reverse_route: 'in the other direction, as this route has none',
  zone_to_borough: 'from this zone to that borough, as this route has none',
  boroughs: 'between these boroughs, as this route has none',
  all_trips: 'anywhere, as this route has none',
};

function timeArgument(text: string): Date {
  const time = parseWallTime(text);
  if (!time) throw new InvalidArgumentError('A time is "2024-01-15 08:30", on the clock in New York, or "now".');
  return time;
}

const amountArgument = (unit: string, most: number): ((text: string) => number) =>
  numberArgument(`a number of ${unit} above 0 and up to ${most}`, (value) => value > 0 && value <= most);

/** Reads a code, or a word of its name. */
const codeArgument =
  (names: CodeNames) =>
  (text: string): number => {
    if (/^\d{1,9}$/.test(text)) return Number(text);
    const codes = Object.entries(names);
    const found = codes.filter(([, name]) => ` ${name} `.toLowerCase().includes(` ${text.toLowerCase()} `));
    if (found.length === 1) return Number(found[0][0]);
    throw new InvalidArgumentError(`Give a code or its name: ${codes.map((code) => code.join(' ')).join(', ')}.`);
  };

function describe({ fare, typical_error, model, learned_from, trip, filled_in, history }: Prediction): string[] {
  const named = (code: number | undefined, name: string | undefined): string | undefined =>
    name === undefined ? code?.toString() : `${name} (${code})`;
  const coded = (field: 'RatecodeID' | 'payment_type'): string | undefined =>
    named(trip[field], (KNOWN_CODES[field] as CodeNames)[trip[field] ?? NaN]);
  const lines = [
    ['PULocationID', 'from', named(trip.PULocationID, trip.PUZone)],
    ['DOLocationID', 'to', named(trip.DOLocationID, trip.DOZone)],
    ['pickup_datetime', 'at', trip.pickup_datetime.toISOString().slice(0, 16).replace('T', ' ')],
    ['trip_distance', 'miles', trip.trip_distance?.toFixed(1)],
    ['trip_duration_minutes', 'minutes', trip.trip_duration_minutes?.toFixed(0)],
    ['passenger_count', 'passengers', trip.passenger_count?.toString()],
    ['RatecodeID', 'rate code', coded('RatecodeID')],
    ['payment_type', 'payment', coded('payment_type')],
    ['service', 'service', trip.service],
  ] as const;
  return [
    `$${fare.toFixed(2)} in total, typically off by $${typical_error.toFixed(2)}`,
    '',
    ...lines.flatMap(([field, label, value]) =>
      value === undefined ? [] : `  ${label.padEnd(10)}  ${value}${filled_in.includes(field) ? ' *' : ''}`,
    ),
    '',
    ...(filled_in.length > 0 ? [`* From ${plural(history.trips, 'trip')} ${BASES[history.basis]}.`] : []),
    `The ${model} model learned from ${describeMonths(learned_from)}. Fares may have changed since.`,
  ];
}

export function registerPredict(program: Command): void {
  const command = program
    .command('predict')
    .description("predict a trip's total; what is not given is filled in from the route's history")
    .requiredOption('--from <zone>', 'a zone id or name')
    .requiredOption('--to <zone>', 'a zone id or name')
    .option('--at <time>', 'the pickup, in New York time: "2024-01-15 08:30" (default: now)', timeArgument)
    .option('--distance <miles>', 'the distance', amountArgument('miles', 1000))
    .option('--duration <minutes>', 'the duration', amountArgument('minutes', 1440))
    .option('--passengers <count>', 'the number of passengers', wholeArgument(1, 9))
    .option('--rate-code <code>', 'a code or its name, such as 2 or JFK', codeArgument(KNOWN_CODES.RatecodeID))
    .option(
      '--payment-type <code>',
      'a code or its name, such as card or cash',
      codeArgument(KNOWN_CODES.payment_type),
    );
  defineAction<PredictFlags>(command, {
    async run(context, { from, to, json, ...flags }) {
      const given = {
        pickup_datetime: flags.at ?? timeArgument('now'),
        trip_distance: flags.distance,
        trip_duration_minutes: flags.duration,
        passenger_count: flags.passengers,
        RatecodeID: flags.rateCode,
        payment_type: flags.paymentType,
      };
      const { predict } = await import('../../analysis/fares/predict.js');
      const prediction = await withExistingDb(context, (db) => predict(context, db, { from, to, given }));
      printOutput(json, prediction, describe);
    },
  });
}
