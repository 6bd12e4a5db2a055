import { addMonths, monthKey } from '../../src/tlc/months.js';

/** Copies a loaded month's record and result parts to the months before it, as if they had been loaded too. */
export async function copyBackwards(db, load, count) {
  const parts = await db.collection('result_parts').find({ load_id: load.load_id }).toArray();
  const copies = Array.from({ length: count }, (_, index) => {
    const month = { service: load.service, month: addMonths(load.month, -1 - index) };
    const rows_loaded = Math.round(load.rows_loaded * (1 + index / 100) * (1 + 0.1 * Math.sin(index / 2)));
    return { ...load, ...month, _id: monthKey(month), load_id: monthKey(month), rows_loaded };
  });
  await db.collection('loads').insertMany(copies);
  for (const { load_id } of copies) {
    const copied = parts.map((part, index) => ({ ...part, _id: `${load_id}_${index}`, load_id }));
    await db.collection('result_parts').insertMany(copied, { writeConcern: { w: 1 } });
  }
}
