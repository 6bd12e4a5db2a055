import { randomUUID } from 'node:crypto';
import type { Collection, Db, Document } from 'mongodb';
import { EtlError } from '../support/errors.js';
import { identify, isKnownDead, type ProcessIdentity } from '../support/processes.js';
import { monthKey, type ServiceMonth } from '../tlc/months.js';
import { DUPLICATE_KEY, ignoring } from './errors.js';
import { loadsOf } from './loads.js';
import { LEASES } from './names.js';

interface LeaseRecord extends ServiceMonth {
  _id: string;
  token: string;
  holder: ProcessIdentity;
  expires_at: Date;
}

const RENEWALS_PER_TERM = 4;

const leasesOf = (db: Db): Collection<LeaseRecord> => db.collection<LeaseRecord>(LEASES);

export const leasedMonths = (db: Db): Promise<LeaseRecord[]> => leasesOf(db).find().toArray();

export class LeaseLostError extends EtlError {
  constructor() {
    super(
      'Its lease ran out and another process took the month over, so this one has stopped work on it. `taxi-etl status` shows how the other fared.',
    );
  }
}

/** The sole right to change one month. Times are the server's, so the loaders' clocks need not agree. */
export class Lease {
  readonly token = randomUUID();
  private renewal: NodeJS.Timeout | undefined;
  private readonly loss = new AbortController();
  /** Aborts once the lease is known to be lost. */
  readonly lost: AbortSignal = this.loss.signal;

  constructor(
    private readonly db: Db,
    readonly month: ServiceMonth,
    private readonly seconds: number,
  ) {}

  /** False if a live process holds the month. Safe to repeat. */
  async tryAcquire(): Promise<boolean> {
    if (!(await this.claim()) && !((await this.evictDeadHolder()) && (await this.claim()))) return false;
    await loadsOf(this.db).updateOne({ _id: monthKey(this.month) }, { $set: { lease: this.token } });
    // A failed renewal is tried again at the next tick, and `confirm` has the last word before any change.
    this.renewal ??= setInterval(
      () => void this.confirm().catch(() => {}),
      (this.seconds * 1000) / RENEWALS_PER_TERM,
    ).unref();
    return true;
  }

  /** Renews the lease, or throws if it has been taken over. */
  async confirm(): Promise<void> {
    const { matchedCount } = await leasesOf(this.db).updateOne(this.filter(), [{ $set: this.newTerm() }]);
    if (matchedCount === 0) this.loss.abort(new LeaseLostError());
    this.lost.throwIfAborted();
  }

  /** Lets the lease run out by itself. */
  abandon(): void {
    clearInterval(this.renewal);
  }

  async release(): Promise<void> {
    this.abandon();
    await leasesOf(this.db).deleteOne(this.filter());
  }

  private async claim(): Promise<boolean> {
    const { service, month } = this.month;
    const record = { service, month, holder: { $literal: identify(process.pid) }, ...this.newTerm() };
    const claimed = leasesOf(this.db).updateOne(this.filter(), [{ $set: record }], { upsert: true });
    return (await claimed.catch(ignoring(DUPLICATE_KEY))) !== undefined;
  }

  private async evictDeadHolder(): Promise<boolean> {
    const held = await leasesOf(this.db).findOne({ _id: monthKey(this.month) });
    if (!held) return true;
    const expired = isKnownDead(held.holder) ? {} : { $expr: { $lt: ['$expires_at', '$$NOW'] } };
    const { deletedCount } = await leasesOf(this.db).deleteOne({ _id: held._id, token: held.token, ...expired });
    return deletedCount === 1;
  }

  private filter(): { _id: string; token: string } {
    return { _id: monthKey(this.month), token: this.token };
  }

  private newTerm(): Document {
    return { expires_at: { $add: ['$$NOW', this.seconds * 1000] } };
  }
}
