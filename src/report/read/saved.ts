import type { Db } from 'mongodb';
import { mergeResult, type Answer } from '../../answers/merge.js';
import type { ResultDocument } from '../../results/result.js';
import { hasResult, type Load } from '../../store/catalog/loads.js';
import { savedResults } from '../../store/catalog/saved.js';
import { NoPictureError } from '../answer/keys.js';
import { figuresOf, type Figures } from '../answer/points.js';
import { largestFirst } from '../../answers/order.js';

/** These keep the page quick to make, and small. */
const MAX_MERGED = 200_000;
const MAX_DRAWN = 10_000;
const TABLE_ROWS = 10;

export interface SavedAnswer {
  answer: Answer;
  figures?: Figures;
  busiest: ResultDocument[];
  total: number;
}

/** A result of very many groups is read for its newest month only. */
export async function readSaved(db: Db, loads: readonly Load[], signal: AbortSignal): Promise<SavedAnswer[]> {
  const all: SavedAnswer[] = [];
  for (const result of await savedResults(db)) {
    const having = loads.filter((load) => hasResult(load, result));
    const isLarge = (await db.collection(result.name).estimatedDocumentCount()) > MAX_MERGED;
    const answer = await mergeResult(
      db,
      result,
      having.filter(({ month }) => !isLarge || month === having.at(-1)?.month),
    );
    const { documents, total } = await largestFirst(answer.documents, 'trips', TABLE_ROWS, signal);
    const figures = await figuresOf(answer, { maxRows: MAX_DRAWN }).catch((error: unknown) => {
      if (error instanceof NoPictureError) return undefined;
      throw error;
    });
    all.push({ answer, figures, busiest: [...documents], total });
  }
  return all;
}
