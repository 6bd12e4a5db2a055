import { axisX, axisY, cell, text } from '@observablehq/plot';
import { groupBy, sumOf } from '../../support/collections.js';
import { formatCount, plural } from '../../support/format.js';
import { describeMonths, type Service } from '../../tlc/months.js';
import type { ZoneLookup } from '../../tlc/zones.js';
import { NO_DATA, rankedBars } from '../charts/bars.js';
import { chart, COLOURS, shadesFor } from '../charts/draw.js';
import type { ZoneMap } from '../charts/map.js';
import { card, note, type Content, type Html } from '../html.js';
import type { Flow, Portrait } from '../read/portrait.js';
import { busiestFirst, countTick, rough, share, tripsOf } from '../units.js';

const ZONES_AS_BARS = 15;

export const zoneName = (zones: ZoneLookup | undefined, id: number): string => zones?.get(id)?.Zone ?? `Zone ${id}`;

function pickupMap({ service, pickups }: Portrait, zones: ZoneLookup | undefined, map: ZoneMap): Content {
  const byZone = new Map(pickups.map(({ PULocationID, trips }) => [PULocationID, trips]));
  const tripsIn = (id: number): number => byZone.get(id) ?? 0;
  const counts = map.ids.map((id) => ({ trips: tripsIn(id) }));
  const shades = shadesFor(counts, 'geometric');
  const unmapped = tripsOf(pickups) - tripsOf(counts);
  return [
    map.draw(`Map of pickups by zone: ${service}`, {
      fill: (id) => shades.fill(tripsIn(id)),
      title: (id) => `${zoneName(zones, id)}: ${plural(tripsIn(id), 'pickup')}`,
    }),
    shades.legend(counts.some(({ trips }) => trips === 0) ? 'Pickups (grey: none)' : 'Pickups'),
    unmapped > 0 && note(`Not on the map: ${plural(unmapped, 'pickup')} in zones that have no shape.`),
  ];
}

export function pickupsCard(portrait: Portrait, zones: ZoneLookup | undefined, map: ZoneMap | undefined): Html {
  const { service, pickups, loads } = portrait;
  const placed = tripsOf(pickups);
  const all = sumOf(loads, ({ rows_loaded }) => rows_loaded);
  const bars = pickups.slice(0, ZONES_AS_BARS).map(({ PULocationID, trips }) => ({
    label: zoneName(zones, PULocationID),
    value: trips,
    figure: formatCount(trips),
  }));
  return card(
    `${service}-pickups`,
    'Pickups by zone',
    [
      bars.length > 0 && `The busiest is ${bars[0].label}, with ${share(bars[0].value, placed)} of pickups. `,
      placed < all && `${share(all - placed, all)} of trips have no known pickup zone, and are left out.`,
    ],
    map && placed > 0
      ? pickupMap(portrait, zones, map)
      : rankedBars(`The busiest pickup zones: ${service}`, 'Pickups', bars, countTick),
  );
}

export function routesCard({ service, routes }: Portrait, zones: ZoneLookup | undefined): Html {
  const bars = routes.map(({ PULocationID: from, DOLocationID: to, trips }) => ({
    label: from === to ? `Within ${zoneName(zones, from)}` : zoneName(zones, from),
    more: from === to ? undefined : `→ ${zoneName(zones, to)}`,
    value: trips,
    figure: formatCount(trips),
  }));
  return card(
    `${service}-routes`,
    'Top routes',
    'From the pickup zone to the drop-off zone, where both are known.',
    rankedBars(`The busiest routes: ${service}`, 'Trips', bars, countTick),
  );
}

/** The TLC's lookup has seven. More would not fit a phone. */
const MAX_BOROUGHS = 7;

function busiestBoroughs(flows: readonly Flow[]): string[] {
  const ends = flows.flatMap((flow) => [flow, { ...flow, PUBorough: flow.DOBorough }]);
  return busiestFirst(ends, ({ PUBorough }) => PUBorough).map(([borough]) => borough);
}

function matrix(service: Service, flows: readonly Flow[], boroughs: string[]): Html {
  const byStart = groupBy(flows, ({ PUBorough }) => PUBorough);
  const pairs = boroughs.flatMap((PUBorough) => {
    const byEnd = groupBy(byStart.get(PUBorough) ?? [], ({ DOBorough }) => DOBorough);
    return boroughs.map((DOBorough) => ({ PUBorough, DOBorough, trips: tripsOf(byEnd.get(DOBorough)) }));
  });
  const shades = shadesFor(pairs, 'geometric');
  const place = {
    x: 'DOBorough',
    y: 'PUBorough',
    title: ({ PUBorough, DOBorough, trips }: Flow) => `${PUBorough} → ${DOBorough}: ${plural(trips, 'trip')}`,
  };
  const names = { tickSize: 0, lineWidth: 6.5, textOverflow: 'ellipsis' } as const;
  const scale = { type: 'band', domain: boroughs, padding: 0.05 } as const;
  return chart(`Trips between boroughs: ${service}`, (width) => ({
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

export function flowsCard({ service, flows, loads }: Portrait): Html {
  const unnamed = loads.filter(({ lookup_id }) => lookup_id === undefined);
  const boroughs = busiestBoroughs(flows);
  const crossing = tripsOf(flows.filter(({ PUBorough, DOBorough }) => PUBorough !== DOBorough));
  return card(
    `${service}-flows`,
    'Between boroughs',
    flows.length > 0 && `Plausible trips, of which ${share(crossing, tripsOf(flows))} end in another borough.`,
    flows.length > 0 ? matrix(service, flows, boroughs.slice(0, MAX_BOROUGHS)) : unnamed.length === 0 && NO_DATA,
    boroughs.length > MAX_BOROUGHS && note(`These are the ${MAX_BOROUGHS} busiest of ${boroughs.length} boroughs.`),
    unnamed.length > 0 && note(`Loaded without a zone lookup, and left out here: ${describeMonths(unnamed)}.`),
  );
}
