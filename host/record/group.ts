import { setImmediate as nextTurn } from 'node:timers/promises';
import { idPrefix } from '../request/id.js';
import type { Outage } from '../store/outage.js';
import type { RecordStore, Row } from '../store/store.js';

const MAX_WAITING = 10_000;
const PRUNE_AFTER_ROWS = 500;
/** What a store adds to a document: its key, its place in the index, and the allocator's rounding. */
const STORED = { factor: 1.25, bytes: 400 };

export interface Retention {
  days: number;
  records: number;
  bytes: number;
}

/** The records of one kind: writes them in batches, and keeps to their retention. */
export class RecordGroup {
  readonly store: RecordStore;
  readonly #outage: Outage;
  readonly #retention: () => Retention;
  #batch: { rows: Row[]; written: Promise<boolean> } | undefined;
  #waiting: number = 0;
  #sincePrune: number = 0;
  /** A moving average of what a record takes. */
  #recordBytes: number = 0;
  #pruning: Promise<void> | undefined;

  constructor(store: RecordStore, outage: Outage, retention: () => Retention) {
    this.store = store;
    this.#outage = outage;
    this.#retention = retention;
  }

  /** Sorts after the id of every record that is too old. */
  get horizon(): string {
    return idPrefix(Date.now() - this.#retention().days * 86_400_000);
  }

  /** Resolves to whether it was written. It never rejects, since no failure here may stop traffic. */
  async add(id: string, document: () => string): Promise<boolean> {
    if (this.#waiting >= MAX_WAITING) return false;
    this.#waiting++;
    this.#batch ??= { rows: [], written: nextTurn().then(() => this.#write()) };
    this.#batch.rows.push([id, document()]);
    return this.#batch.written;
  }

  /** The batch that is waiting to be written, if there is one. */
  get written(): Promise<unknown> | undefined {
    return this.#batch?.written;
  }

  get pruning(): Promise<void> | undefined {
    return this.#pruning;
  }

  prune(): Promise<void> {
    const work = async (): Promise<void> => {
      while (await this.store.prune(this.horizon, this.#most())) await nextTurn();
    };
    this.#sincePrune = 0;
    this.#pruning ??= work()
      .catch((error) => this.#outage.failed(error))
      .finally(() => {
        this.#pruning = undefined;
      });
    return this.#pruning;
  }

  #most(): number {
    const { records, bytes } = this.#retention();
    return Math.min(records, Math.ceil(Math.min(bytes, this.store.room?.() ?? Infinity) / this.#recordBytes));
  }

  async #write(): Promise<boolean> {
    const rows = this.#batch?.rows ?? [];
    this.#batch = undefined;
    for (const [, document] of rows) {
      const bytes = Buffer.byteLength(document) * STORED.factor + STORED.bytes;
      this.#recordBytes += (bytes - this.#recordBytes) / (this.#recordBytes ? 100 : 1);
    }
    try {
      await this.store.add(rows);
      this.#outage.worked();
      return true;
    } catch (error) {
      this.#outage.failed(error);
      return false;
    } finally {
      this.#waiting -= rows.length;
      this.#sincePrune += rows.length;
      if (this.#sincePrune >= Math.min(PRUNE_AFTER_ROWS, this.#most() / 10)) this.prune();
    }
  }
}
