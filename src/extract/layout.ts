import { FileError } from '../support/errors.js';
import type { ColumnSpec } from '../tlc/batch.js';
import { fieldFacts, OWN_FIELD_NAMES, SOURCE_FIELD_NAMES, type SourceField } from '../tlc/fields.js';
import { SERVICE_FACTS, SERVICES, type Service } from '../tlc/services.js';

/** A column as the file has it. `type` is what it would be stored as, and is undefined for lists and structs. */
export interface FileColumn {
  name: string;
  type: ColumnSpec['type'] | undefined;
}

export interface MappedColumn extends ColumnSpec {
  sourceName: string;
}

/** How a file's columns become our fields. */
export interface Layout {
  /** Known fields in storage order, then unknown columns. */
  columns: MappedColumn[];
  /** The names that unknown columns are stored under. */
  unknown: string[];
  /** Columns that cannot be stored. */
  ignored: string[];
  /** The service, where the column names give it away. */
  service: Service | undefined;
}

export const comparableName = (name: string): string => name.toLowerCase().replace(/[\s_-]+/g, '');

const FIELDS_BY_NAME = new Map(
  SOURCE_FIELD_NAMES.flatMap((field) =>
    [field, ...(fieldFacts(field).aliases ?? [])].map((name) => [comparableName(name), field] as const),
  ),
);

const isDataframeIndex = (name: string): boolean =>
  /^(__index_level_\d+__|__null_dask_index__|Unnamed: \d+|index|)$/.test(name.trim());

/** Keeps a name from acting as an operator or a path, and from taking the place of a field of ours. */
function safeName(name: string, taken: Set<string>): string {
  let safe = name.trim().replace(/[$.\p{Cc}]/gu, '_');
  while (taken.has(safe) || safe in Object.prototype) safe = `source_${safe}`;
  taken.add(safe);
  return safe;
}

function serviceOf(columns: readonly FileColumn[]): Service | undefined {
  const names = columns.map(({ name }) => comparableName(name));
  return SERVICES.find((service) => names.includes(`${SERVICE_FACTS[service].timePrefix}pickupdatetime`));
}

function knownColumn(field: SourceField, columns: readonly FileColumn[]): MappedColumn[] {
  const { type, required } = fieldFacts(field);
  const names = columns.map(({ name }) => name).filter((name) => FIELDS_BY_NAME.get(comparableName(name)) === field);
  if (names.length > 1) throw new FileError(`its columns ${names.join(' and ')} both stand for ${field}. Remove one.`);
  if (names.length === 0 && required)
    throw new FileError(`it has no ${field} column. Is it a yellow or green taxi file?`);
  return names.map((sourceName) => ({ name: field, type, sourceName }));
}

export function resolveLayout(fileColumns: readonly FileColumn[]): Layout {
  const known = SOURCE_FIELD_NAMES.flatMap((field) => knownColumn(field, fileColumns));
  const others = fileColumns.filter(({ name }) => !FIELDS_BY_NAME.has(comparableName(name)) && !isDataframeIndex(name));
  const taken = new Set([...SOURCE_FIELD_NAMES, ...OWN_FIELD_NAMES]);
  const unknown = others.flatMap(({ name, type }) =>
    type ? [{ name: safeName(name, taken), type, sourceName: name }] : [],
  );
  return {
    columns: [...known, ...unknown],
    unknown: unknown.map(({ name }) => name),
    ignored: others.filter(({ type }) => !type).map(({ name }) => name),
    service: serviceOf(fileColumns),
  };
}
