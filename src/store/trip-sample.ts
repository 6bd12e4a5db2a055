import { Double, Long, type Collection, type Db } from 'mongodb';
import type { ServiceMonth } from '../tlc/months.js';
import { tripsName } from './names.js';

/** Copies trips of one month, given by ascending ids. The server does the copying, so each field keeps its BSON type. */
export async function copyToSample(
  db: Db,
  month: ServiceMonth,
  ids: Float64Array,
  weight: number,
  sample: Collection,
): Promise<void> {
  const $in = Array.from(ids, (id) => Long.fromNumber(id));
  await db
    .collection(tripsName(month))
    .aggregate([
      // Given `$in` alone, MongoDB 6.0 scans the whole of a clustered collection.
      { $match: { _id: { $in, $gte: $in.at(0), $lte: $in.at(-1) } } },
      { $set: { weight: new Double(weight) } },
      { $merge: { into: sample.collectionName, whenMatched: 'fail' } },
    ])
    .toArray();
}
