import { groupBy } from '../../support/collections.js';
import { FileError } from '../../support/errors.js';
import { formatBytes, formatCount } from '../../support/format.js';
import { ALL_MONTHS, monthStart } from '../../tlc/months.js';
import { narrowed, type FileColumn, type Layout } from '../columns/layout.js';
import { isZoneLookup } from '../columns/names.js';
import { createTargets, firstFault, type Part, type PartFile } from '../part.js';
import { MAX_LINE_BYTES } from '../text/characters.js';
import { DATE_ORDERS } from '../text/times.js';
import { FieldSplitter } from './fields.js';
import { findHeader, type Header } from './header.js';
import { readCsvSlice, spreadLines, type CsvSlice } from './read.js';
import { isTripHeader, RecordScanner } from './records.js';
import { textChunks, textHead } from './text-stream.js';

type Piece = Pick<CsvSlice, 'text' | 'bounds' | 'endsOpen'>;

/** A slice is copied to its worker, so both threads hold it for a while. */
const SLICE = { bytes: 16e6, rows: 262_144 };
const HEAD_BYTES = 2 * MAX_LINE_BYTES;
/** If this many rows at the start are all unreadable, then so is the file. */
const HOPELESS_ROWS = 100;
/** Past this much that is no trips, a file is given up as soon as that is most of it so far. */
const MAX_JUNK = { rows: 500_000, bytes: 50e6 };
const FIRST_PICKUP = monthStart(ALL_MONTHS.first);

/** The rows `from` to `to` of a scan, with no more of the text than they need. */
function pieceOf(text: Buffer, bounds: Int32Array, from: number, to: number): Piece {
  const own = bounds.subarray(2 * from, 2 * to);
  return {
    text: text.subarray(own[0], own.at(-1)),
    bounds: own.map((position) => position - own[0]),
    endsOpen: own.at(-1) === text.length,
  };
}

/** Streams the file in pieces that end with a record. `onProgress` gets the share of the file that they cover. */
async function* piecesOf(
  { path, bytes }: PartFile,
  header: Header,
  workers: number,
  onProgress: (share: number) => void,
): AsyncGenerator<Piece> {
  const scanner = new RecordScanner(header);
  const read = { onDisk: 0, asText: 0, scanned: 0 };
  let pending: Buffer[] = [];
  let skip = header.end;

  function* cut(isLast: boolean): Generator<Piece> {
    const text = Buffer.concat(pending);
    const stop = isLast ? text.length : text.length - MAX_LINE_BYTES - 1;
    // A file that fits into one slice is cut finer, so that every worker gets some of it.
    const ways = isLast && read.scanned === 0 ? workers : 1;
    let at = skip;
    while (at < stop) {
      const { bounds, next } = scanner.scan(text, at, stop, SLICE.rows);
      const rows = bounds.length / 2;
      const step = Math.ceil(rows / ways);
      at = next;
      onProgress((((read.scanned + at) / read.asText) * read.onDisk) / bytes);
      for (let from = 0; from < rows; from += step) yield pieceOf(text, bounds, from, from + step);
    }
    read.scanned += at;
    pending = [Buffer.from(text.subarray(at))];
    skip = 0;
  }

  for await (const chunk of textChunks(path, (onDisk) => (read.onDisk = onDisk))) {
    pending.push(chunk);
    read.asText += chunk.length;
    if (read.asText - read.scanned > SLICE.bytes + MAX_LINE_BYTES) yield* cut(false);
  }
  yield* cut(true);
}

function sampleColumns(
  { text, bounds }: Piece,
  { names, delimiter }: Header,
): { columns: FileColumn[]; usualWidth: number } {
  const bytes = Buffer.from(text.buffer, text.byteOffset, text.length);
  const splitter = new FieldSplitter(delimiter);
  const lines = Array.from({ length: bounds.length / 2 }, (_, row) => ({
    width: splitter.split(bytes, bounds[2 * row], bounds[2 * row + 1]),
    values: splitter.texts(bytes, bounds[2 * row], bounds[2 * row + 1]),
  }));
  const [usual = []] = [...groupBy(lines, ({ width }) => width).values()].sort((a, b) => b.length - a.length);
  return {
    columns: names.map((name, position) => ({
      name,
      type: 'untyped',
      samples: usual.map(({ values }) => values[position] ?? ''),
    })),
    usualWidth: usual[0]?.width ?? names.length,
  };
}

function tryRows(slice: CsvSlice): string | undefined {
  const { batch, targets } = createTargets(slice.layout, slice.rows);
  readCsvSlice(slice, batch, targets).next();
  const first = firstFault(batch);
  if (!first) return undefined;
  const fault = `ow ${formatCount(first.row + 1)} below the header cannot be read: ${first.cause}.`;
  if (batch.unreadable.size < Math.max(slice.rows, HOPELESS_ROWS)) return `R${fault} Such rows go to rejected_trips.`;
  throw new FileError(`r${fault} Nor can any other of the first ${formatCount(slice.rows)}. Save the file again.`);
}

/** About what share of a slice's lines are no trips in any date order, by a few from all over it. */
function junkShareOf(slice: CsvSlice): number {
  const sample = spreadLines(slice, HOPELESS_ROWS);
  // Another service's values need not fit the fields.
  const isMixed = slice.layout.serviceColumns.length > 0;
  const layout = narrowed(slice.layout, ({ name }) => !isMixed || name === 'pickup_datetime');
  const counts = DATE_ORDERS.map((dateOrder) => {
    const { batch, targets } = createTargets({ ...layout, dateOrder }, sample.rows);
    readCsvSlice(sample, batch, targets).next();
    return batch.values.pickup_datetime.filter((time, row) => !(time >= FIRST_PICKUP) || batch.unreadable.has(row))
      .length;
  });
  return Math.min(...counts) / sample.rows;
}

const mostlyJunk = (start: string): FileError =>
  new FileError(`most of its first ${start} cannot be read as trips. Remove those lines, or save the file again.`);

export async function openCsv(file: PartFile, sampleRows: number): Promise<Part<CsvSlice>> {
  const { text, isWhole } = await textHead(file.path, HEAD_BYTES);
  const header = findHeader(text, (names) => isTripHeader(names) || isZoneLookup(names), 'the columns of trips');
  const stop = isWhole ? text.length : text.length - MAX_LINE_BYTES - 1;
  const { bounds, next } = new RecordScanner(header).scan(text, header.end, stop, sampleRows);
  const head = { text: Buffer.from(text.subarray(0, next)), bounds, endsOpen: bounds.at(-1) === text.length };
  const { columns, usualWidth } = sampleColumns(head, header);
  const headRows = bounds.length / 2;
  function sliceOf(piece: Piece, layout: Layout, firstRow: number): CsvSlice {
    const rows = piece.bounds.length / 2;
    return { kind: 'csv', layout, partition: file.partition, firstRow, rows, header, usualWidth, ...piece };
  }

  let expectedRows = next >= text.length ? headRows : Math.max(1, Math.round((headRows * file.bytes) / next));
  return {
    columns,
    expectedRows: () => expectedRows,
    head: (layout) => sliceOf(head, layout, 0),
    tryFirstRows: (layout) => tryRows(sliceOf(head, layout, 0)),
    async *slices(layout, firstRow, workers) {
      let [rows, junkRows, bytes, junkBytes, share] = [0, 0, 0, 0, 1];
      for await (const piece of piecesOf(file, header, workers, (covered) => (share = covered))) {
        const slice = sliceOf(piece, layout, firstRow + rows);
        rows += slice.rows;
        bytes += slice.text.length;
        const junkShare = junkShareOf(slice);
        junkRows += junkShare * slice.rows;
        junkBytes += junkShare * slice.text.length;
        if (junkRows > Math.max(MAX_JUNK.rows, rows / 2)) throw mostlyJunk(`${formatCount(rows)} lines`);
        if (junkBytes > Math.max(MAX_JUNK.bytes, bytes / 2)) throw mostlyJunk(formatBytes(bytes));
        expectedRows = Math.round(rows / share);
        yield slice;
      }
    },
  };
}
