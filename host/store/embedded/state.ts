import { messageOf } from '../../base/errors.js';
import type { Maybe } from '../../base/maybe.js';
import { NEVER, onlyLooks } from '../operations.js';
import type { Outage } from '../outage.js';
import { type Operation, type StateStore, unwrap } from '../store.js';
import { type Database, isBusy, whenFree } from './database.js';
import { Pending } from './pending.js';

/** Keys are read at random, and SQLite's usual cache of 2 MB would miss most of them. */
export const STATE_CACHE_KB: number = 16_000;

export const STATE_SCHEMA: string = `
  CREATE TABLE IF NOT EXISTS entries (
    space TEXT, key TEXT, value TEXT NOT NULL, expires REAL NOT NULL, size INTEGER NOT NULL, PRIMARY KEY (space, key)
  ) WITHOUT ROWID;
  CREATE INDEX IF NOT EXISTS entries_by_expiry ON entries (expires);
  CREATE TABLE IF NOT EXISTS usage (space TEXT PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID`;

/** Each sweep can remove twice as many keys as were written since the last, so it keeps up with any load. */
const SWEEP_AFTER_WRITES = 250;
const SWEEP_LIMIT = 500;
const IDLE_SWEEP_MS = 5000;
const COUNTS = ['rate', 'distinct', 'breaker'];

/**
 * State in SQLite. The host's counters for all the requests in one turn of the event loop share a transaction. So do the
 * counts that guests make for one event, which are committed before anything is answered. Any other write is committed
 * at once, so that its caller learns of a full disk.
 */
export class EmbeddedState implements StateStore {
  readonly #database: Database;
  readonly #outage: Outage;
  #queue: { operations: Operation[]; resolve(results: unknown[]): void }[] = [];
  #writes: number = 0;
  #open: Pending | undefined;
  #isFailing: boolean = false;
  /** The last event's time, and when it was seen. */
  #clock: { time: number; at: number } | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(database: Database, outage: Outage) {
    this.#database = database;
    this.#outage = outage;
  }

  apply(operation: Operation): Maybe<unknown> {
    let results: unknown[];
    try {
      results = this.#execute(
        [operation],
        onlyLooks(operation) || (COUNTS.includes(operation.name) && !this.#isFailing),
      );
    } catch (error) {
      if (isBusy(error)) return this.batch([operation]).then(unwrap);
      throw this.#failure(error);
    }
    return unwrap(results);
  }

  batch(operations: Operation[]): Promise<unknown[]> {
    return new Promise((resolve) => {
      if (this.#queue.push({ operations, resolve }) === 1) setImmediate(() => this.#flush());
    });
  }

  close(): void {
    clearInterval(this.#timer);
    this.#finish();
    this.#database.close();
  }

  async #flush(): Promise<void> {
    // What arrives while the lock is taken joins the same transaction.
    const pending = (): Operation[] => {
      const all: Operation[] = [];
      for (const { operations } of this.#queue) all.push(...operations);
      return all;
    };
    const answer = (results: unknown[]): void => {
      let at = 0;
      for (const { operations, resolve } of this.#queue.splice(0)) {
        resolve(results.slice(at, at + operations.length));
        at += operations.length;
      }
    };
    await whenFree(() => answer(this.#execute(pending()))).catch((error) =>
      answer(new Array(pending().length).fill(this.#failure(error))),
    );
  }

  #failure(error: unknown): Error {
    this.#isFailing = true;
    this.#outage.failed(error);
    return new Error(`the store is unavailable: ${messageOf(error)}`);
  }

  /** With `staysOpen`, the transaction lasts until the code that is running now has ended. */
  #execute(operations: Operation[], staysOpen: boolean = false): unknown[] {
    try {
      if (!this.#open && !operations.every(onlyLooks)) this.#begin((operations.at(-1) as Operation).now, staysOpen);
      const pending = this.#open ?? new Pending(this.#database);
      const results = operations.map((operation) => pending.apply(operation));
      if (!staysOpen) this.#commit();
      return results;
    } catch (error) {
      this.#open = undefined;
      this.#database.rollBack();
      throw error;
    }
  }

  #begin(now: number, staysOpen: boolean): void {
    this.#clock = { time: now, at: performance.now() };
    this.#timer ??= setInterval(() => this.#sweepWhileIdle(), IDLE_SWEEP_MS).unref();
    this.#database.begin();
    this.#open = new Pending(this.#database);
    if (staysOpen) queueMicrotask(() => this.#finish());
    for (; this.#writes >= SWEEP_AFTER_WRITES; this.#writes -= SWEEP_AFTER_WRITES) this.#sweep(now);
  }

  #commit(): void {
    const pending = this.#open;
    if (!pending) return;
    this.#open = undefined;
    this.#writes += pending.write();
    if (pending.metQuota) this.#writes = Math.max(this.#writes, SWEEP_AFTER_WRITES);
    this.#database.commit();
    this.#isFailing = false;
    this.#outage.worked();
  }

  #finish(): void {
    try {
      this.#execute([]);
    } catch (error) {
      this.#failure(error);
    }
  }

  /** Returns whether more may have expired. */
  #sweep(now: number): boolean {
    const expired = `SELECT space, key FROM entries WHERE expires <= ?1 ORDER BY expires LIMIT ${SWEEP_LIMIT}`;
    const time = Math.min(now, NEVER - 1);
    const freed = `SELECT total(size) FROM entries WHERE (space, key) IN (${expired}) AND space = usage.space`;
    if (!this.#database.row('SELECT 1 FROM entries WHERE expires <= ? LIMIT 1', time)) return false;
    this.#database.run(`UPDATE usage SET bytes = bytes - (${freed})`, time);
    return this.#database.run(`DELETE FROM entries WHERE (space, key) IN (${expired})`, time) === SWEEP_LIMIT;
  }

  #sweepWhileIdle(): void {
    const { time, at } = this.#clock as { time: number; at: number };
    try {
      const more = this.#database.transaction(() => this.#sweep(time + performance.now() - at));
      if (more) setTimeout(() => this.#sweepWhileIdle(), 10).unref();
    } catch {
      // The next sweep will do it, and a store that is down shows in the requests that need it.
    }
  }
}
