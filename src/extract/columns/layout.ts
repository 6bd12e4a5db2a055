import { schemaNamed } from '../../services/index.js';
import { ownFieldNames, type Schema } from '../../services/schema.js';
import { groupBy } from '../../support/collections.js';
import { FileError } from '../../support/errors.js';
import type { ColumnSpec } from '../../tlc/batch.js';
import type { Service } from '../../tlc/months.js';
import { isBlank, quoted, undefuse } from '../text/characters.js';
import { decimalMarkOf, type DecimalMark } from '../text/numbers.js';
import { dependsOnDateOrder, hasSeconds, lacksClock, parseClock, zoneInText, type DateOrder } from '../text/times.js';
import {
  checkColumns,
  fieldNamed,
  fieldsOf,
  isDataframeIndex,
  isExportOf,
  safeName,
  schemaFor,
  vagueName,
} from './names.js';
import { mayNameService, servicesByColumns } from './service-signs.js';

/** A column as the file has it. */
export interface FileColumn {
  name: string;
  /** What it would be stored as. Only its values can tell that for an `untyped` one. A `nested` one is not stored. */
  type: ColumnSpec['type'] | 'untyped' | 'empty' | 'nested';
  /** Its first values, if they are text that may need parsing. */
  samples?: string[];
  timeZone?: string;
  /** Its type holds days, and no time of day. */
  isDay?: boolean;
}

export interface MappedColumn extends ColumnSpec {
  /** The file's columns that stand for it. None for a zone id that is to be looked up. */
  sourceNames: string[];
  decimalMark?: DecimalMark;
  /** The file's column with the time of day, where the others have only the day. */
  clockName?: string;
  /** It is read as text until its values have shown a better type. */
  untyped?: boolean;
  /** Only which rows lack it matters, so a reader may give any number for the others. */
  isOnlyCounted?: boolean;
}

/** How a file's columns become our fields. */
export interface Layout {
  /** The name of the schema that its columns are of. */
  schema: string;
  /** Known fields in storage order, then unknown columns. */
  columns: MappedColumn[];
  /** The names that unknown columns are stored under. */
  unknown: string[];
  /** Columns that cannot be stored. */
  ignored: string[];
  /** The services that some column is certain to be of. */
  certainServices: Service[];
  /** A guess from its other columns, for when nothing else tells. */
  likelyService: Service | undefined;
  /** The file's columns that may name each row's service. */
  serviceColumns: string[];
  /** The one that does. From a file that `isMixed`, only the rows of `service` are read. */
  namedBy?: { column: string; service: Service; isMixed: boolean };
  /** The schema that its columns are rather those of. Only a service column can make up for that. */
  likelierSchema?: string;
  needsZoneShapes: boolean;
  /** A time of the file that cannot be read without `dateOrder`, if there is one. */
  unorderedDate: string | undefined;
  dateOrder?: DateOrder;
  /** The zones and offsets that its first times are marked with. */
  timeMarks: string[];
  hasZoneInType: boolean;
  /** Its first times are text without seconds, as a spreadsheet saves them. */
  lacksSeconds: boolean;
  /** The zone that its times are converted from. */
  sourceZone?: string;
  /** It was written by `export`. */
  isOwnExport: boolean;
  /** Its rows keep the numbers in their `_id`. */
  keepsRowNumbers?: boolean;
}

/** The schema that `--service` asks for, and the one that the name suggests. */
export interface Expectation {
  required?: Schema;
  preferred?: Schema;
}

type FieldColumn = FileColumn & { field: string | undefined; clockName?: string };

const TIMES = ['pickup_datetime', 'dropoff_datetime'];

/** The parts of a folder may disagree, and text can hold any value. */
function commonType(columns: readonly FileColumn[]): FileColumn['type'] {
  const types = new Set(columns.map(({ type }) => type).filter((type) => type !== 'empty'));
  if (types.has('nested')) return 'nested';
  if (types.has('untyped')) types.delete('double');
  return types.size > 1 ? 'string' : ([...types][0] ?? 'empty');
}

const samplesOf = (columns: readonly FileColumn[]): string[] => columns.flatMap(({ samples = [] }) => samples);

/** A column's own values decide, else those of all the numbers. Where nothing tells, `1.234` is read as in New York. */
function decimalMarks(
  { fields }: Schema,
  byField: Map<string | undefined, FileColumn[]>,
): (field?: string) => DecimalMark | undefined {
  const numeric = Object.keys(fields).filter((field) => ['int', 'double'].includes(fields[field].type));
  const own = new Map<string | undefined, ReturnType<typeof decimalMarkOf>>(
    numeric.map((field) => [field, decimalMarkOf(samplesOf(byField.get(field) ?? []))]),
  );
  const [first = '.', second] = new Set([...own.values()].filter(Boolean));
  return (field) => {
    const mark = own.get(field) ?? (second ? 'mixed' : first);
    return mark === 'mixed' ? undefined : mark;
  };
}

/** Makes one column of a `pickup_date` and a `pickup_time` that has only the clock. */
function joinDaysAndClocks(columns: FieldColumn[]): FieldColumn[] {
  for (const field of TIMES) {
    const clock = columns.find((column) => column.field === field);
    const day = columns.find(({ name }) => vagueName(name) === field.replace('_datetime', 'date'));
    const values = clock?.samples?.filter((text) => !isBlank(text)) ?? [];
    if (!clock || !day || values.filter((text) => parseClock(text) !== undefined).length <= values.length / 2) continue;
    columns = columns.filter((column) => column !== clock);
    Object.assign(day, { field, clockName: clock.name });
  }
  return columns;
}

/** A vague name such as `pickup_date` may be a whole time, or only its day. */
function checkIsWholeTime(schema: Schema, { name, field, isDay, clockName, samples = [] }: FieldColumn): void {
  if (clockName || fieldNamed(schema, name)) return;
  const values = samples.filter((text) => !isBlank(text));
  if (isDay || (values.length > 0 && values.every(lacksClock)))
    throw new FileError(
      `its ${name} has days without a time${values.length > 0 ? `, such as ${quoted(values[0])}` : ''}. Save the day and the time in one column, ${field}.`,
    );
}

export const wrongSchema = (found: string, required: string): FileError =>
  new FileError(`its columns are those of ${found} trips, not of ${required} trips.`);

/** Takes the columns of each part of the source. */
export function resolveLayout(parts: readonly FileColumn[][], { required, preferred }: Expectation = {}): Layout {
  const names = [...new Set(parts.flat().map(({ name }) => name))];
  const likeliest = schemaFor(names, required ?? preferred);
  const schema = required ?? likeliest;
  const fileColumns = parts.flatMap((columns) => {
    const fields = fieldsOf(
      schema,
      columns.map(({ name }) => name),
    );
    return joinDaysAndClocks(columns.map((column, position) => ({ ...column, field: fields[position] })));
  });
  const byField = groupBy(fileColumns, ({ field }) => field);
  const othersByName = [...groupBy(byField.get(undefined) ?? [], ({ name }) => name)];
  const serviceColumns = othersByName
    .filter(([name, columns]) => commonType(columns) !== 'nested' && mayNameService(schema, name, samplesOf(columns)))
    .map(([name]) => name);
  if (schema !== likeliest && serviceColumns.length === 0) throw wrongSchema(likeliest.name, schema.name);
  checkColumns(schema, names);
  const isOwnExport = isExportOf(schema, names);
  const markOf = decimalMarks(schema, byField);
  const located = (schema.coordinates ?? []).filter(
    ({ longitude, latitude }) => !isOwnExport && byField.has(longitude) && byField.has(latitude),
  );

  const known = Object.keys(schema.fields)
    .filter((field) => byField.has(field) || located.some(({ zone }) => zone === field))
    .map((field): MappedColumn => ({
      name: field,
      type: schema.fields[field].type,
      sourceNames: [...new Set(byField.get(field)?.map(({ name }) => name))],
      decimalMark: markOf(field),
      clockName: byField.get(field)?.find(({ clockName }) => clockName)?.clockName,
    }));

  // An export without `month` is of a release that wrote no `plausible`, so that column is the user's.
  const recomputed = ownFieldNames(schema).filter((name) => name !== 'plausible' || names.includes('month'));
  const others = othersByName
    .filter(([name]) => !isDataframeIndex(name) && !(isOwnExport && recomputed.includes(name)))
    .map(([name, columns]) => ({ name, type: commonType(columns) }));
  const taken = new Set([...Object.keys(schema.fields), ...ownFieldNames(schema)]);
  const unknown = others.flatMap(({ name, type }): MappedColumn[] => {
    if (type === 'nested') return [];
    const column = {
      name: safeName(isOwnExport ? undefuse(name) : name, taken),
      sourceNames: [name],
      decimalMark: markOf(),
    };
    return [
      type === 'untyped'
        ? { ...column, type: 'string', untyped: true }
        : { ...column, type: type === 'empty' ? 'double' : type },
    ];
  });

  const times = TIMES.flatMap((field) => byField.get(field) ?? []);
  for (const column of times) checkIsWholeTime(schema, column);
  const marks = [...times.map(({ timeZone }) => timeZone), ...samplesOf(times).map(zoneInText)];
  const [likely, alsoLikely] = servicesByColumns(schema, names, 'likely');
  return {
    schema: schema.name,
    columns: [...known, ...unknown],
    unknown: unknown.map(({ name }) => name),
    ignored: others.filter(({ type }) => type === 'nested').map(({ name }) => name),
    certainServices: servicesByColumns(schema, names, 'certain'),
    serviceColumns,
    likelierSchema: schema === likeliest ? undefined : likeliest.name,
    likelyService: alsoLikely ? undefined : likely,
    needsZoneShapes: located.length > 0,
    unorderedDate: samplesOf(times).find(dependsOnDateOrder),
    timeMarks: [...new Set(marks)].filter((mark) => mark !== undefined),
    hasZoneInType: times.some(({ timeZone }) => timeZone),
    lacksSeconds: times.some(
      ({ clockName, samples = [] }) => !clockName && samples.some(Boolean) && !samples.some(hasSeconds),
    ),
    isOwnExport,
  };
}

/** For a pass that needs only some of the columns. */
export const narrowed = (layout: Layout, wanted: (column: MappedColumn) => unknown): Layout => ({
  ...layout,
  columns: layout.columns.filter(wanted),
});

/** The zone that a column's times are converted from. An unknown column may hold days, which no zone changes. */
export const sourceZoneOf = ({ name, clockName }: MappedColumn, { schema, sourceZone }: Layout): string | undefined =>
  schemaNamed(schema).fields[name]?.type === 'date' && !clockName ? sourceZone : undefined;
