// What a file's writer recorded of its columns, where Parquet's own types say less.
import type { Field } from 'apache-arrow';
import { FileError } from '../../support/errors.js';
import { quoted } from '../text/characters.js';
import { DataType, MessageReader, Timestamp } from './arrow.js';

/** A file's keys and values. The decoder gives `ARROW:schema` in lower case. */
export type Metadata = ReadonlyMap<string, string>;

interface PandasColumn {
  field_name?: string;
  name?: string;
  metadata?: { timezone?: string } | null;
}

/** Metadata is optional, so what cannot be parsed counts as absent. */
function orNone<T>(parse: () => T[]): T[] {
  try {
    return [...parse()];
  } catch {
    return [];
  }
}

export const valueType = (type: DataType): DataType =>
  DataType.isDictionary(type) ? (type.dictionary as DataType) : type;

export function recordedFields(metadata: Metadata): Field<DataType>[] {
  const schema = Buffer.from(metadata.get('arrow:schema') ?? '', 'base64');
  const fields = orNone(() => (new MessageReader(schema).readSchema()?.fields ?? []) as Field<DataType>[]);
  const wide = fields.find(({ type }) => DataType.isInt(type) && type.bitWidth > 64);
  if (wide) throw new FileError(`its column ${quoted(wide.name)} is an Int128. Save it as a 64-bit integer.`);
  return fields;
}

function zoneInPandas(metadata: Metadata, column: string): string | undefined {
  const columns = orNone(() => (JSON.parse(metadata.get('pandas') ?? '') as { columns: PandasColumn[] }).columns);
  return columns.find(({ field_name, name }) => (field_name ?? name) === column)?.metadata?.timezone;
}

/** The decoder drops a time zone that only pandas has recorded, or that Arrow has with another unit. */
export function meantType({ name, type }: Field<DataType>, recorded: Field<DataType>[], metadata: Metadata): DataType {
  const field = recorded.find((other) => other.name === name);
  const meant = field && valueType(field.type);
  const isTicks = DataType.isDuration(meant) || DataType.isTimestamp(meant);
  if (meant && isTicks && DataType.isInt(type) && type.bitWidth === 64) return meant;
  if (!DataType.isTimestamp(type)) return type;
  const zone = DataType.isTimestamp(meant) ? meant.timezone : zoneInPandas(metadata, name);
  return zone ? (new Timestamp(type.unit, zone) as DataType) : type;
}
