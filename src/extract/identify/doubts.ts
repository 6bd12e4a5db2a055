// What in a file's first rows can be read, but hardly means what its column should.
import { schemaNamed } from '../../services/index.js';
import { numbersOf, type Texts, type TripBatch } from '../../tlc/batch.js';
import type { FieldFacts } from '../../tlc/fields.js';
import { DAY_MS } from '../../tlc/time.js';
import { describeFault } from '../part.js';
import { readSlice, textColumn } from '../read-slice.js';
import { isBlank, quoted, unpadded } from '../text/characters.js';
import type { Slice } from '../trip-file.js';

const MAX_ROWS = 8192;
/** Fewer pickups may all be at midnight by chance. */
const FEWEST_PICKUPS = 3;
/** The TLC's own files have a few odd values. */
const ODD_SHARE = 0.2;
/** Times may have been saved without their seconds. */
const SLACK = { seconds: 120, share: 0.2 };

function filledTexts({ columns, size }: TripBatch, position: number): string[] {
  const values = (columns[position].values as Texts).slice(0, size);
  return values.map((text = '') => unpadded(text)).filter((text) => !isBlank(text));
}

function doubtOfTexts(name: string, { tidy = String, usual = /./ }: FieldFacts, texts: string[]): string[] {
  const odd = texts.filter((text) => !usual.test(tidy(text)));
  if (odd.length <= ODD_SHARE * texts.length) return [];
  const fate = tidy(odd[0]) ? 'They are kept, and name no company' : 'They are left out';
  return [`its ${name} has unknown values, such as ${quoted(odd[0])}. ${fate}.`];
}

function doubtOfSeconds(name: string, { values, size }: TripBatch): string[] {
  const given = numbersOf(values, name);
  const pairs = Array.from({ length: size }, (_, row) => [
    given[row],
    (values.dropoff_datetime[row] - values.pickup_datetime[row]) / 1000,
  ]).filter(([seconds, between]) => !Number.isNaN(seconds + between));
  const odd = pairs.filter(([seconds, between]) => Math.abs(seconds - between) > SLACK.seconds + SLACK.share * between);
  if (odd.length <= pairs.length / 2) return [];
  return [
    `its ${name} disagrees with the two times on most of its first rows, as ${odd[0][0]} does with ${odd[0][1]} seconds. Durations and speeds take it for seconds.`,
  ];
}

function doubtOfPickups({ values, size }: TripBatch): string[] {
  const pickups = values.pickup_datetime.subarray(0, size).filter((time) => !Number.isNaN(time));
  if (pickups.length < FEWEST_PICKUPS || pickups.some((time) => time % DAY_MS !== 0)) return [];
  return ['its first pickups have only a date, with no time of day. They are taken for midnight.'];
}

export async function doubtsOf(slice: Slice): Promise<string[]> {
  const { fields, derivedFrom } = schemaNamed(slice.layout.schema);
  const texts = slice.layout.columns.filter(({ name }) => fields[name]?.usual);
  const timed = slice.layout.columns.filter(({ name }) => fields[name]?.isTripSeconds);
  const times = slice.layout.columns.filter(({ name }) => name === 'pickup_datetime' || name === 'dropoff_datetime');
  // A CSV's first rows are tried whole.
  const coded = slice.layout.columns.filter(({ name }) => slice.kind !== 'csv' && fields[name]?.codes);
  const columns = [...texts.map(({ sourceNames }) => textColumn(sourceNames[0])), ...timed, ...times, ...coded];
  for await (const batch of readSlice(
    { ...slice, layout: { ...slice.layout, columns, sourceZone: undefined } },
    MAX_ROWS,
  )) {
    const doubts = [
      ...texts.flatMap(({ name }, at) => doubtOfTexts(name, fields[name], filledTexts(batch, at))),
      ...timed.flatMap(({ name }) => doubtOfSeconds(name, batch)),
      ...doubtOfPickups(batch),
    ];
    const signs = slice.layout.certainServices.length > 0 ? derivedFrom?.company : undefined;
    if (signs && !texts.some(({ name }, at) => signs.includes(name) && filledTexts(batch, at).length > 0))
      doubts.push(`its first rows have no ${signs.join(' or ')}, so they name no company.`);
    const fault = slice.kind !== 'csv' && describeFault(batch);
    if (fault) doubts.push(`${fault} Such rows go to rejected_trips.`);
    return doubts;
  }
  return [];
}
