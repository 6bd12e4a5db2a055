// The plain way: an object for each row, and `insertMany` into an ordinary collection. Reading and cleaning are ours.
import { MongoClient, type Document } from 'mongodb';
import { inspectParquet } from '../../src/extract/parquet/read.js';
import { readSlice } from '../../src/extract/read-slice.js';
import { openTripFile } from '../../src/extract/trip-file.js';
import type { Column } from '../../src/tlc/batch.js';
import { createCleaner } from '../../src/transform/clean.js';
import { resolveCleaning } from '../../src/transform/cleaning.js';

const BATCH_ROWS = 10_000;

function toDocument(columns: readonly Column[], row: number): Document {
  const document: Document = {};
  for (const { name, type, values } of columns) {
    const value = values[row];
    if (value !== undefined && !Number.isNaN(value)) document[name] = type === 'date' ? new Date(value) : value;
  }
  return document;
}

const [path, month, uri, database] = process.argv.slice(2);
const client = new MongoClient(uri);
const trips = client.db(database).collection('trips');
await trips.createIndex({ pickup_datetime: 1 });
const clean = createCleaner(resolveCleaning('standard'), [month]);
for await (const slice of (await openTripFile(path, inspectParquet)).slices(1)) {
  for await (const source of readSlice(slice, BATCH_ROWS)) {
    const { columns, months } = clean(source);
    const documents = Array.from(months[0].kept, (row) => toDocument(columns, row));
    if (documents.length > 0) await trips.insertMany(documents, { ordered: false });
  }
}
await client.close();
