import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hintsInName } from '../../src/extract/identify/file-name.js';
import { parseNumber, quickNumber } from '../../src/extract/text/numbers.js';
import { DATE_ORDERS, parseTime, quickTime } from '../../src/extract/text/times.js';
import { at, trip } from '../support/rows.js';
import { asRead, csvLines, read, rowsOf } from '../support/files.js';

const MANY = { numRuns: 3000 };
const pad = (number, width = 2) => String(number).padStart(width, '0');

/** The text with a few characters replaced, added or removed. */
const mangled = (texts, alphabet) =>
  fc
    .tuple(texts, fc.array(fc.tuple(fc.nat(), fc.nat(1), fc.constantFrom('', ...alphabet)), { maxLength: 3 }))
    .map(([text, edits]: any) =>
      edits
        .reduce((chars, [index, count, char]) => chars.toSpliced(index % (chars.length + 1), count, char), [...text])
        .join(''),
    );

/** Runs a byte parser with digits on both sides, which it must not touch. */
const quickly = (parser, text, setting) => parser(Buffer.from(`11${text}11`), 2, 2 + Buffer.byteLength(text), setting);

describe('times', () => {
  const seconds = fc.integer({ min: +at('2000-01-01 00:00:00') / 1000, max: +at('2099-12-31 23:59:59') / 1000 });
  const written = fc.tuple(seconds, fc.constantFrom('mdy', 'dmy'), fc.nat(7)).map(([second, order, form]) => {
    const date = new Date(second * 1000);
    const [year, month, day, hour, minute, rest] = date.toISOString().split(/\D/);
    const [first, next] = order === 'mdy' ? [month, day] : [day, month];
    const [hour12, half] = [Number(hour) % 12 || 12, Number(hour) < 12 ? 'AM' : 'PM'];
    const monthName = date.toUTCString().slice(8, 11);
    const text = [
      date.toISOString(),
      `${year}-${month}-${day} ${hour}:${minute}:${rest}`,
      `${year}/${month}/${day} ${hour}:${minute}:${rest}.000000 UTC`,
      `${first}/${next}/${year} ${pad(hour12)}:${minute}:${rest} ${half}`,
      `${+first}/${+next}/${year.slice(2)} ${hour12}:${minute}:${rest} ${half.toLowerCase()}`,
      `${first}.${next}.${year} ${hour}:${minute}:${rest}`,
      `${year} ${monthName} ${day} ${pad(hour12)}:${minute}:${rest} ${half}`,
      `${day}${monthName.toUpperCase()}${year}:${hour}:${minute}:${rest}`,
    ][form];
    return { time: +date, order: order as any, text };
  });

  test('are read back in every form, and never as another time when the order is unknown', () => {
    fc.assert(
      fc.property(written, ({ time, order, text }) => {
        expect(parseTime(text, order)).toBe(time);
        expect([time, undefined]).toContain(parseTime(text, undefined));
      }),
      MANY,
    );
  });

  test('mean the same to both parsers, however mangled', () => {
    const texts = mangled(
      written.map(({ text }) => text),
      '0123456789-/.: TZAPMé',
    );
    fc.assert(
      fc.property(texts, fc.constantFrom(...DATE_ORDERS, undefined), (text, order) => {
        expect([parseTime(text, order), undefined]).toContain(quickly(quickTime, text, order));
      }),
      MANY,
    );
  });

  test('exist exactly if the calendar has them', () => {
    const parts = fc.tuple(
      fc.integer({ min: 1, max: 9999 }),
      fc.nat(13),
      fc.integer({ min: 27, max: 32 }),
      fc.nat(25),
      fc.nat(61),
      fc.nat(61),
    );
    fc.assert(
      fc.property(parts, ([year, month, day, hour, minute, second]) => {
        const text = `${pad(year, 4)}-${pad(month)}-${pad(day)}T${pad(hour)}:${pad(minute)}:${pad(second)}`;
        const time = new Date(`${text}Z`).toJSON()?.startsWith(text) ? Date.parse(`${text}Z`) : undefined;
        expect([parseTime(text, undefined), quickly(quickTime, text, undefined)]).toEqual([time, time]);
      }),
      MANY,
    );
  });

  test.each([
    ['2024-01-15 10:00:00.1239', '2024-01-15 10:00:00.123'],
    ['1/15/2024 9:05', '2024-01-15 09:05:00'],
    ...[
      '15-JAN-24 08.21.09.000000000 PM',
      '15-JAN-24 08.21.09 PM AMERICA/NEW_YORK',
      '2024-01-15 20:21:09 +0000 +0000',
      '2024-01-15 20:21:09 -0500 EST',
      '2024-01-15-20.21.09.000000',
      '2024-01-15T20:21:09-05:00[America/New_York]',
      '20240115T202109Z',
      'Jan 15 2024  8:21:09:000PM',
      'Mon Jan 15 20:21:09 EST 2024',
      'Mon Jan 15 2024 20:21:09 GMT-0500 (Eastern Standard Time)',
      'Monday, January 15, 2024 at 8:21:09 PM',
    ].map((text) => [text, '2024-01-15 20:21:09']),
    ['2024-01-15', '2024-01-15 00:00:00'],
    ['1900-02-29 00:00:00', undefined],
    ['01/15/2024 13:00:00 PM', undefined],
    ['2024-01-15 10', undefined],
    ['1705312800', '2024-01-15 10:00:00'],
    ['20240115101', undefined],
  ])('%s is %s', (text, time) => expect(parseTime(text, 'mdy')).toBe(time && +at(time)));
});

describe('numbers', () => {
  const MARKS = { 'en-US': '.', 'de-CH': '.', 'de-DE': ',', 'fr-FR': ',', 'sv-SE': ',' };
  const formats = Object.keys(MARKS).flatMap((locale) =>
    [true, false].map((useGrouping) => ({
      mark: MARKS[locale],
      format: new Intl.NumberFormat(locale, { useGrouping }),
    })),
  );

  test('are read back in any locale, and never as another number when the mark is unknown', () => {
    fc.assert(
      fc.property(
        fc.integer(),
        fc.constantFrom(1, 100, 1000),
        fc.constantFrom(...formats),
        (digits, divisor, { mark, format }) => {
          const [value, text] = [digits / divisor, format.format(digits / divisor)];
          expect(parseNumber(text, mark)).toBe(value);
          expect([value, undefined]).toContain(parseNumber(text, undefined));
        },
      ),
      MANY,
    );
  });

  test('are rounded as JavaScript rounds them', () => {
    fc.assert(
      fc.property(fc.stringMatching(/^-?\d{1,12}\.\d{0,12}$/), (text) => {
        expect([quickly(quickNumber, text, 46), parseNumber(text, '.')]).toEqual([Number(text), Number(text)]);
      }),
      MANY,
    );
  });

  test('keep their digits and mean the same to both parsers, however mangled', () => {
    const texts = mangled(
      fc.integer({ min: -1e6, max: 1e6 }).map((cents) => (cents / 100).toFixed(2)),
      '019-+.,$ x()',
    );
    fc.assert(
      fc.property(texts, fc.constantFrom('.', ',', undefined), (text, mark: any) => {
        const value = parseNumber(text, mark);
        expect([value, undefined]).toContain(quickly(quickNumber, text, mark?.charCodeAt(0) ?? -1));
        const significant = (digits) => digits.replace(/\D/g, '').replace(/^0+|0+$/g, '');
        if (value)
          expect([significant(value.toExponential().split('e')[0]), value < 0]).toEqual([
            significant(text),
            /[-(]/.test(text),
          ]);
      }),
      MANY,
    );
  });

  test.each(
    Object.entries({ '$1,234.50': 1234.5, '-$5': -5, '$-5': -5, '($5.00)': -5, '+.5': 0.5, '1e2': 100, '<NA>': NaN }),
  )('%s is %d', (text, value) => expect(parseNumber(text, '.')).toBe(value));
  test.each(['12,5', '1,23,456', '0,123', '1.2.3', '0x10', 'Infinity', '1e999', '-', '.', '5%', '1 2', '--5', '(-5)'])(
    '%s is none',
    (text) => expect(parseNumber(text, '.')).toBeUndefined(),
  );
});

describe('headers', () => {
  test('are understood in any order, case and spacing', async () => {
    const entries = Object.entries(trip());
    const spell = fc.constantFrom(
      (name) => name.toUpperCase(),
      (name) => ` "${name.replaceAll('_', ' ')}" `,
      (name) => name.replaceAll('_', ''),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.shuffledSubarray(entries, { minLength: entries.length }),
        spell,
        fc.constantFrom(...',;\t|'),
        async (shuffled, spelt, delimiter) => {
          const row = Object.fromEntries(shuffled.map(([name, value]) => [spelt(name), value]));
          expect(await rowsOf(csvLines([row], { delimiter }).join('\n'))).toEqual(asRead([trip()]));
        },
      ),
      { numRuns: 60 },
    );
  });

  test("when mangled, never give a field another column's value", async () => {
    const [header, line] = csvLines([trip()]);
    const [clean] = asRead([trip()]);
    await fc.assert(
      fc.asyncProperty(mangled(fc.constant(header), ',;"\n\t $._x\0é'), async (text) => {
        const outcome = await read(`${text}\n${line}\n`).catch((error) => error);
        if (outcome instanceof Error) return void expect(outcome.name).toBe('FileError');
        const row = outcome.rows.at(-1);
        for (const name of Object.keys(row).filter((key) => key !== 'row' && key in clean))
          expect(row[name]).toEqual(clean[name]);
      }),
      { numRuns: 400 },
    );
  });
});

test.each([
  ['yellow_tripdata_2024-01.parquet', 'yellow', '2024-01', '2024-01'],
  ['GREEN_2024_03 (1).csv.gz', 'green', '2024-03', '2024-03'],
  ['yellowtaxi202403.csv', 'yellow', '2024-03', '2024-03'],
  ['yellow-2024-3.csv', 'yellow', '2024-03', '2024-03'],
  ['yellow_taxi_2015.parquet', 'yellow', '2015-01', '2015-12'],
  ['yellow_2021-2022_random24k.parquet', 'yellow', '2021-01', '2022-12'],
  ['green_2023-11_to_2024-02.csv', 'green', '2023-11', '2024-02'],
  ['2022_Yellow_Taxi_Trip_Data_20240115.csv', 'yellow', '2022-01', '2022-12'],
  ['2022_Green_Taxi_Trip_Data_2024-01-15.csv', 'green', '2022-01', '2022-12'],
  ['yellow_2019-01_2000_rows.csv', 'yellow', '2019-01', '2019-01'],
  ['Yellow_Taxi_Trip_Data_20240115.csv', 'yellow'],
  ['yellow_march_2024.csv', 'yellow'],
  ['yellow_03-2024.csv', 'yellow'],
  ['yellow_2024_q1.csv', 'yellow'],
  ['yellow_2024-01_to_03.csv', 'yellow'],
  ['part-00000-0c1d2019-2015-4a6b-8c3d-201901abcdef-c000.snappy.parquet'],
  ['bq-results-20230125-202210-1674678181880.csv'],
  ['query_result_2023-01-25T20_22_10.123Z.csv'],
  ['export 2023-01-25 at 2019.csv'],
  ['trips_job_201903.csv'],
  ['trips_2019_rows_a201903f.csv'],
  ['part-00000-2019.csv'],
  ['green_2019-03_20230125_202210.csv', 'green', '2019-03', '2019-03'],
  ['fhvhv_tripdata_2023-01.parquet', 'fhvhv', '2023-01', '2023-01'],
  ['hvfhv_2023-01.csv', 'fhvhv', '2023-01', '2023-01'],
  ['2021_High_Volume_FHV_Trip_Records_20240115.csv', 'fhvhv', '2021-01', '2021-12'],
  ['2019_For_Hire_Vehicles_Trip_Data.csv', 'fhv', '2019-01', '2019-12'],
  ['greenwich_2048.csv'],
  ['yellow_and_green.csv'],
])('the name %s', (name, service = undefined, first = undefined, last = undefined) => {
  expect(hintsInName(`/data/green_2011/${name}`)).toEqual({ service, months: first && { first, last } });
});
