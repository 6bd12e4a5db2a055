import { cp, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Db } from 'mongodb';
import { afterEach, beforeAll } from 'vitest';

const indexesOf = (db: Db, name) => db.collection(name).listIndexes().toArray();

/** Each collection and view by its name, with enough to tell whether it has changed. */
async function survey(db: Db) {
  const { collections: hashes } = await db.command({ dbHash: 1 });
  const found = new Map();
  for (const { name, type, options } of await db.listCollections({}, { nameOnly: false }).toArray()) {
    if (name.startsWith('system.')) continue;
    // Only the indexes of trips depend on what a test does.
    const indexes = name.startsWith('trips_') && (await indexesOf(db, name));
    found.set(name, { isView: type === 'view', definition: { options, indexes }, hash: hashes[name] });
  }
  return found;
}

async function saveDatabase(db: Db) {
  const saved = await survey(db);
  for (const [name, collection] of saved) {
    if (collection.isView) continue;
    collection.indexes = (await indexesOf(db, name)).filter(({ key }) => !isDeepStrictEqual(key, { _id: 1 }));
    collection.documents = await db.collection(name).find({}, { promoteValues: false }).toArray();
  }

  return async function restoreDatabase() {
    const present = await survey(db);
    for (const [name, { definition }] of present) {
      if (isDeepStrictEqual(definition, saved.get(name)?.definition)) continue;
      await db.dropCollection(name);
      present.delete(name);
    }
    for (const [name, { definition, hash, indexes = [], documents = [] }] of saved) {
      if (!present.has(name)) {
        await db.command({ create: name, ...definition.options });
        if (indexes.length > 0) await db.command({ createIndexes: name, indexes });
      } else if (present.get(name).hash === hash) continue;
      else await db.collection(name).deleteMany({});
      if (documents.length > 0) await db.collection(name).insertMany(documents);
    }
  };
}

/** Gives a function that puts a world back as it is now. That takes a small part of the time that loading it does. */
export async function checkpoint(world) {
  const restoreDatabase = await saveDatabase(world.db);
  const [env, files] = [{ ...world.env }, new Map(world.cdn.files)];
  const copy = await mkdtemp(join(tmpdir(), 'checkpoint-'));
  await cp(world.dir, copy, { recursive: true, preserveTimestamps: true });

  return async function restore() {
    await world.endProcesses();
    world.proxy?.reset();
    Object.assign(world.cdn, { files: new Map(files), requests: [], intercept: undefined });
    for (const name of Object.keys(world.env)) delete world.env[name];
    Object.assign(world.env, env);
    await rm(world.dir, { recursive: true });
    await cp(copy, world.dir, { recursive: true, preserveTimestamps: true });
    await restoreDatabase();
  };
}

/** Every test then finds the world as the `beforeAll` above this call left it. */
export function restoreAfterEach(worldOf: () => unknown) {
  let restore;
  beforeAll(async () => {
    restore = await checkpoint(worldOf());
  });
  afterEach(() => restore());
}
