import { cell, line, ruleY } from '@observablehq/plot';
import { sumOf } from '../../support/collections.js';
import { WEEKDAYS } from '../../tlc/time.js';
import { NO_DATA } from '../charts/bars.js';
import { amountAxis, chart, COLOURS, swatch } from '../charts/draw.js';
import { shadesFor } from '../charts/shades.js';
import type { ReportData } from '../data.js';
import { card, html, type Html } from '../html.js';
import { compact } from '../units.js';

interface Slot {
  weekday: string;
  hour: number;
  trips: number;
}

const UNIT = 'Pickups an hour, on average';
const HOUR_AXIS = {
  label: 'Hour of pickup, New York time',
  labelAnchor: 'center',
  labelArrow: 'none',
  tickSize: 0,
} as const;
const MARGINS = { marginLeft: 44, marginRight: 4, marginBottom: 40 };
const PARTS_OF_WEEK = [
  { name: 'Monday to Friday', weekdays: WEEKDAYS.slice(0, 5) as string[], colour: COLOURS.bar },
  { name: 'Weekend', weekdays: WEEKDAYS.slice(5) as string[], colour: COLOURS.rejected },
];

const clock = (hour: number): string => `${String(hour).padStart(2, '0')}:00`;
const hourTicks = (width: number): number[] => (width > 400 ? [0, 3, 6, 9, 12, 15, 18, 21] : [0, 6, 12, 18]);

function heatMap(slots: Slot[]): Html {
  const shades = shadesFor(
    slots.map(({ trips }) => trips),
    'even',
  );
  const title = ({ weekday, hour, trips }: Slot): string => `${weekday} ${clock(hour)}: ${compact(trips)} pickups`;
  const cells = chart('Pickups by weekday and hour', (width) => ({
    ...MARGINS,
    marginTop: 0,
    height: width > 400 ? 230 : 190,
    x: { ...HOUR_AXIS, ticks: hourTicks(width), tickFormat: clock, padding: 0.06, round: false },
    y: { domain: WEEKDAYS, label: null, tickSize: 0, padding: 0.06 },
    marks: [cell(slots, { x: 'hour', y: 'weekday', fill: ({ trips }: Slot) => shades.fill(trips), title, rx: 2 })],
  }));
  return html`${cells}${shades.legend(UNIT)}`;
}

function dayCurves(slots: Slot[]): Html {
  const curves = PARTS_OF_WEEK.map(({ weekdays, colour }) => {
    const tripsAt = (hour: number): number =>
      sumOf(slots, (slot) => (slot.hour === hour && weekdays.includes(slot.weekday) ? slot.trips : 0)) /
      weekdays.length;
    return { colour, points: Array.from({ length: 24 }, (_, hour) => [hour, tripsAt(hour)]) };
  });
  const lines = chart('Pickups through the day', (width) => ({
    ...MARGINS,
    marginTop: 34,
    height: 220,
    x: { ...HOUR_AXIS, domain: [-0.5, 23.5], ticks: hourTicks(width), tickFormat: clock },
    y: amountAxis(UNIT, compact),
    marks: [
      ...curves.map(({ points, colour }) =>
        line(points, { stroke: colour, strokeWidth: 2.5, strokeOpacity: 0.85, curve: 'monotone-x' }),
      ),
      ruleY([0]),
    ],
  }));
  return html`${lines}
    <p class="note">${PARTS_OF_WEEK.map(({ colour, name }) => swatch(colour, name))}</p>`;
}

export function weekCard({ activity }: ReportData): Html {
  const slots = activity.week.map((trips, index) => ({
    weekday: WEEKDAYS[Math.floor(index / 24)],
    hour: index % 24,
    trips,
  }));
  const peak = slots.reduce((best, slot) => (slot.trips > best.trips ? slot : best));
  if (peak.trips === 0) return card('week', 'Weekday by hour', '', NO_DATA);
  const lead = `The week peaks on ${peak.weekday} at ${clock(peak.hour)}, with ${compact(peak.trips)} pickups an hour.`;
  return card('week', 'Weekday by hour', lead, heatMap(slots), dayCurves(slots));
}
