import { schemaOf } from '../services/index.js';
import type { Schema } from '../services/schema.js';
import type { Load } from '../store/catalog/loads.js';
import { FLAG_SEPARATOR, type Chunk } from '../store/read/decode.js';
import type { Column, Texts } from '../tlc/batch.js';
import { KM_PER_MILE } from '../tlc/fields.js';
import { boroughOf, type TripEnd, type ZoneLookup } from '../tlc/zones.js';
import { plausibleFilter } from '../transform/rules.js';
import { FLAGS, nameInFile, PLAUSIBLE } from './columns.js';

const numbersOf = ({ size, columns }: Chunk, name: string): Float64Array =>
  (columns.find((column) => column.name === name)?.values as Float64Array | undefined) ??
  new Float64Array(size).fill(NaN);

function zoneColumns(chunk: Chunk, end: TripEnd, zones: ZoneLookup): Column[] {
  const ids = numbersOf(chunk, `${end}LocationID`);
  const [boroughs, names, serviceZones]: Texts[] = [[], [], []];
  for (const id of ids) {
    const zone = zones.get(id);
    boroughs.push(zone?.Borough ?? boroughOf(zones, id));
    names.push(zone?.Zone);
    serviceZones.push(zone?.service_zone);
  }
  return [
    { name: `${end}Borough`, type: 'string', values: boroughs },
    { name: `${end}Zone`, type: 'string', values: names },
    { name: `${end}_service_zone`, type: 'string', values: serviceZones },
  ];
}

function plausibleColumn({ columns }: Chunk, { rules }: Schema): Column {
  const doubtful = plausibleFilter(rules).flags.$nin;
  const flags = columns.find(({ name }) => name === FLAGS)?.values as Texts;
  const values = Float64Array.from(flags, (text) =>
    Number(!text?.split(FLAG_SEPARATOR).some((flag) => doubtful.includes(flag))),
  );
  return { name: PLAUSIBLE, type: 'bool', values };
}

/** Adds what the views add, and whether each trip is plausible. Reading through the view would make MongoDB rebuild every document. */
export function enrich(chunk: Chunk, load: Load, zones: ZoneLookup | undefined): Chunk {
  const schema = schemaOf(load.service);
  const inKilometres = ([name, inMiles]: [string, string]): Column => ({
    name,
    type: 'double',
    values: numbersOf(chunk, inMiles).map((miles) => miles * KM_PER_MILE),
  });
  const stored = chunk.columns.map((column) => ({ ...column, name: nameInFile(column.name, load) }));
  const added: Column[] = [
    ...Object.entries(schema.inKilometres ?? {}).map(inKilometres),
    ...(zones ? [...zoneColumns(chunk, 'PU', zones), ...zoneColumns(chunk, 'DO', zones)] : []),
    { name: 'month', type: 'string', values: new Array<string>(chunk.size).fill(load.month) },
    plausibleColumn(chunk, schema),
  ];
  return { size: chunk.size, columns: [...stored, ...added] };
}
