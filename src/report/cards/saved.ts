import { formatCount } from '../../support/format.js';
import { keyValue, NoPictureError } from '../answer/keys.js';
import { pictureOf } from '../answer/picture.js';
import { ownTitle, unitNote, whatWasCounted, type Figures } from '../answer/points.js';
import { fieldName, fieldWithUnit, measureWords } from '../answer/words.js';
import { NO_DATA } from '../charts/bars.js';
import { chart, key } from '../charts/draw.js';
import type { ZoneMap } from '../charts/map.js';
import { card, html, note, table, tabs, type Content, type Html } from '../html.js';
import type { SavedAnswer } from '../read/saved.js';
import { capitalised } from '../units.js';

function pictured(name: string, figures: Figures, map: ZoneMap | undefined): Content {
  try {
    const picture = pictureOf(figures, map);
    const panels = picture.panels.map((panel) => ({
      label: panel.name,
      content: 'map' in panel ? panel.map : chart(figures.subject, panel.plot, true),
    }));
    const heading = html`<h4>${[figures.subject, unitNote(figures)].filter(Boolean).join('. ')}</h4>`;
    return [heading, tabs(`saved-${name}-panel`, panels), key(picture.key), picture.notes.map((text) => note(text))];
  } catch (error) {
    if (error instanceof NoPictureError) return undefined;
    throw error;
  }
}

function shortTable({ answer: { result }, busiest, total }: SavedAnswer): Content {
  if (total === 0) return NO_DATA;
  const by = (result.asked?.grouping.by ?? []).map((text) => text.split(/[#:]/)[0]);
  const keys = [...new Set(['service', ...by])];
  const measures = Object.keys(result.measures.answer).map((field) => ({ field, ...measureWords(field) }));
  const headings = [
    ...keys.map((field) => capitalised(field === 'service' ? fieldName(field) : fieldWithUnit(field))),
    ...measures.map(({ name, unit }) => (name === unit ? name : `${name} (${unit})`)),
  ];
  const rows = busiest.map((row) => [
    ...keys.map((field) => keyValue(row, field).label),
    ...measures.map(({ field, figure }) =>
      typeof row[field] === 'number' ? figure(row[field]) : keyValue(row, field).label,
    ),
  ]);
  return [
    html`<div style="overflow-x:auto">${table(headings, rows)}</div>`,
    total > rows.length && note(`The busiest ${rows.length} of ${formatCount(total)} rows.`),
  ];
}

export function savedCard(saved: SavedAnswer, map: ZoneMap | undefined): Html {
  const { answer, figures } = saved;
  const { name } = answer.result;
  return card(
    `saved-${name}`,
    ownTitle(answer.result) ?? name,
    answer.months.length > 0 ? whatWasCounted(answer) : 'It is not computed for these months yet.',
    (figures && pictured(name, figures, map)) ?? shortTable(saved),
    note('Every row: ', html`<code>taxi-etl query ${name}</code>`),
  );
}
