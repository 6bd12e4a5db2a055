import type { MongoClient } from 'mongodb';
import { FileError } from '../support/errors.js';
import type { Encoded } from './bson-encoder.js';
import { allocateSendBuffer } from './driver-internals.js';
import { insertEncoded } from './raw-insert.js';
import { ridingOutOutage } from './retry.js';
import type { InsertTarget } from './staging.js';

/** The server works on two while the worker encodes the third. More only make it search longer for each row's place. */
const BATCHES_IN_FLIGHT = 3;
const BUFFER_BYTES = 4 * 1024 * 1024;

/** Sends encoded rows through a few reused buffers. Waiting for a free one is what keeps memory flat. */
export class BatchWriter {
  private readonly free: Buffer[] = Array.from({ length: BATCHES_IN_FLIGHT }, () => allocateSendBuffer(BUFFER_BYTES));
  private readonly inFlight = new Set<Promise<void>>();
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly client: MongoClient,
    private readonly database: string,
    private readonly retrySeconds: number,
  ) {}

  /** Returns once all `count` rows are encoded. `encode` takes as many as fit, starting at `from`. */
  async write(target: InsertTarget, count: number, encode: (from: number, buffer: Buffer) => Encoded): Promise<void> {
    for (let from = 0; from < count;) {
      const buffer = await this.takeBuffer();
      const encoded = encode(from, buffer);
      if (encoded.count === 0) throw new FileError('one of its rows holds over a megabyte of text.');
      from += encoded.count;
      const sending = this.send(target, encoded)
        .catch((error: unknown) => void (this.failure ??= { error }))
        .finally(() => {
          this.inFlight.delete(sending);
          this.free.push(buffer);
        });
      this.inFlight.add(sending);
    }
  }

  /** Returns once the server has taken everything. */
  async flush(): Promise<void> {
    await Promise.all(this.inFlight);
    if (this.failure) throw this.failure.error;
  }

  private send(target: InsertTarget, encoded: Encoded): Promise<void> {
    return ridingOutOutage({ seconds: this.retrySeconds }, async (attempt) => {
      // A client whose first connection failed stays closed unless it is asked again.
      await this.client.connect();
      await insertEncoded(this.client.db(this.database), target, encoded, attempt > 1);
    });
  }

  private async takeBuffer(): Promise<Buffer> {
    while (this.free.length === 0) await Promise.race(this.inFlight);
    if (this.failure) throw this.failure.error;
    return this.free.pop() as Buffer;
  }
}
