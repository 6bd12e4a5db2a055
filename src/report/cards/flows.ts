import { axisX, axisY, cell, text } from '@observablehq/plot';
import { groupBy, sumOf } from '../../support/collections.js';
import { plural } from '../../support/format.js';
import { describeMonths } from '../../tlc/months.js';
import { NO_DATA } from '../charts/bars.js';
import { chart, COLOURS } from '../charts/draw.js';
import { shadesFor } from '../charts/shades.js';
import type { Flow, ReportData } from '../data.js';
import { card, note, type Html } from '../html.js';
import { rough, share } from '../units.js';

/** The TLC's lookup has seven. More would not fit a phone. */
const MAX_BOROUGHS = 7;

const tripsOf = (flows: readonly Flow[] = []): number => sumOf(flows, ({ trips }) => trips);

function busiestFirst(flows: readonly Flow[]): string[] {
  const ends = flows.flatMap((flow) => [flow, { ...flow, PUBorough: flow.DOBorough }]);
  return [...groupBy(ends, ({ PUBorough }) => PUBorough)]
    .map(([borough, group]) => ({ borough, trips: tripsOf(group) }))
    .sort((a, b) => b.trips - a.trips)
    .map(({ borough }) => borough);
}

function matrix(flows: readonly Flow[], boroughs: string[]): Html {
  const byPair = groupBy(flows, ({ PUBorough, DOBorough }) => JSON.stringify([PUBorough, DOBorough]));
  const pairs = boroughs.flatMap((PUBorough) =>
    boroughs.map((DOBorough) => ({
      PUBorough,
      DOBorough,
      trips: tripsOf(byPair.get(JSON.stringify([PUBorough, DOBorough]))),
    })),
  );
  const shades = shadesFor(
    pairs.map(({ trips }) => trips),
    'geometric',
  );
  const place = {
    x: 'DOBorough',
    y: 'PUBorough',
    title: ({ PUBorough, DOBorough, trips }: Flow) => `${PUBorough} → ${DOBorough}: ${plural(trips, 'trip')}`,
  };
  const names = { tickSize: 0, lineWidth: 6.5, textOverflow: 'ellipsis' } as const;
  const scale = { type: 'band', domain: boroughs, padding: 0.05 } as const;
  return chart('Trips between boroughs', (width) => ({
    height: width > 400 ? 384 : 320,
    marginTop: 24,
    marginLeft: 90,
    marginRight: 0,
    marginBottom: 80,
    x: scale,
    y: scale,
    marks: [
      axisX({ ...names, tickRotate: -40, label: 'To', labelAnchor: 'center' }),
      axisY({ ...names, label: 'From', labelAnchor: 'top', labelArrow: 'none' }),
      cell(pairs, { ...place, fill: ({ trips }: Flow) => shades.fill(trips), rx: 3 }),
      text(pairs, {
        ...place,
        text: ({ trips }: Flow) => (trips > 0 ? rough(trips) : ''),
        fill: ({ trips }: Flow) => (shades.isDark(trips) ? 'white' : COLOURS.ink),
        fontSize: width > 400 ? undefined : 11,
      }),
    ],
  }));
}

export function flowsCard({ flows, loads }: ReportData): Html {
  const unnamed = loads.filter(({ lookup_id }) => lookup_id === undefined);
  const boroughs = busiestFirst(flows);
  const crossing = tripsOf(flows.filter(({ PUBorough, DOBorough }) => PUBorough !== DOBorough));
  return card(
    'flows',
    'Between boroughs',
    flows.length > 0 && `Plausible trips, of which ${share(crossing, tripsOf(flows))} end in another borough.`,
    flows.length > 0 ? matrix(flows, boroughs.slice(0, MAX_BOROUGHS)) : unnamed.length === 0 && NO_DATA,
    boroughs.length > MAX_BOROUGHS && note(`These are the ${MAX_BOROUGHS} busiest of ${boroughs.length} boroughs.`),
    unnamed.length > 0 && note(`Loaded without a zone lookup, and left out here: ${describeMonths(unnamed)}.`),
  );
}
