import type { ZoneLookup } from '../tlc/zones.js';
import type { MonthRows } from '../transform/clean.js';
import type { TripValues } from '../transform/derive.js';
import * as all from './all.js';
import { recycleColumns } from './kit/columns.js';
import type { Piece } from './kit/pieces.js';
import type { Result, Tallies } from './kit/result.js';

export const RESULTS: readonly Result[] = Object.values(all).sort((a, b) => a.name.localeCompare(b.name));

/** The results that a month has. */
export const resultsFor = (zones: ZoneLookup | undefined): Result[] =>
  RESULTS.filter(({ needsZones }) => zones || !needsZones);

export interface Part extends Piece {
  result: string;
  tally: string;
}

/** Keeps a stored part well under MongoDB's 16 MB for a document. */
const MAX_CELLS_PER_PART = 65_536;

/** The running state of all results, over any rows, workers or months. */
export class Accumulator {
  private readonly states = new Map<string, Tallies>(RESULTS.map((result) => [result.name, result.create()]));

  stateOf({ name }: Pick<Result, 'name'>): Tallies {
    return this.states.get(name) ?? {};
  }

  add(trips: TripValues, rows: MonthRows, zones: ZoneLookup | undefined): void {
    for (const result of RESULTS) {
      recycleColumns();
      result.accumulate(this.stateOf(result), trips, rows, zones);
    }
  }

  toParts(): Part[] {
    return [...this.states].flatMap(([result, tallies]) =>
      Object.entries(tallies).flatMap(([name, tally]) =>
        tally.toPieces(MAX_CELLS_PER_PART).map((piece) => ({ result, tally: name, ...piece })),
      ),
    );
  }

  absorb(parts: Iterable<Part>): this {
    for (const part of parts) this.stateOf({ name: part.result })[part.tally].absorb(part);
    return this;
  }
}
