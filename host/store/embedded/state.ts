import { messageOf } from '../../base/errors.js';
import type { Maybe } from '../../base/maybe.js';
import { type Entry, NEVER, onlyLooks, QUOTA_MET, sizeOf, step } from '../operations.js';
import type { Outage } from '../outage.js';
import { type Operation, type StateStore, unwrap } from '../store.js';
import { type Database, isBusy, whenFree } from './database.js';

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

interface Touched {
  space: string;
  key: string;
  stored: Entry | undefined;
  current: Entry | undefined;
}

// The driver passes text as C strings. JSON holds no NUL, and a value's own is written as \0.
const escapeNul = (text: string): string =>
  text[0] === 'v' ? text.replaceAll('\\', '\\\\').replaceAll('\0', '\\0') : text;
const unescapeNul = (text: string): string =>
  text[0] === 'v' ? text.replace(/\\(.)/g, (_, char) => (char === '0' ? '\0' : char)) : text;

/** State in SQLite. The counters of all the requests in one turn of the event loop share a transaction. */
export class EmbeddedState implements StateStore {
  readonly #database: Database;
  readonly #outage: Outage;
  #queue: { operations: Operation[]; resolve(results: unknown[]): void }[] = [];
  #writes: number = 0;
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
      results = this.#execute([operation]);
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
    this.#outage.failed(error);
    return new Error(`the store is unavailable: ${messageOf(error)}`);
  }

  #execute(operations: Operation[]): unknown[] {
    if (operations.every(onlyLooks)) return this.#steps(operations);
    const { now } = operations.at(-1) as Operation;
    this.#clock = { time: now, at: performance.now() };
    this.#timer ??= setInterval(() => this.#sweepWhileIdle(), IDLE_SWEEP_MS).unref();
    const results = this.#database.transaction(() => {
      for (; this.#writes >= SWEEP_AFTER_WRITES; this.#writes -= SWEEP_AFTER_WRITES) this.#sweep(now);
      return this.#steps(operations);
    });
    this.#outage.worked();
    return results;
  }

  /** Reads each key once, applies its operations in memory, and writes it once. */
  #steps(operations: Operation[]): unknown[] {
    const database = this.#database;
    const touched = new Map<string, Touched>();
    const usage = new Map<string, number>();
    const results = operations.map((operation) => {
      const { space, key, quota } = operation;
      const id = `${space} ${key}`;
      let slot = touched.get(id);
      if (!slot) {
        const row = database.row<[string, number]>(
          'SELECT value, expires FROM entries WHERE space = ? AND key = ?',
          space,
          key,
        );
        const stored = row && { value: unescapeNul(row[0]), expires: row[1] };
        slot = { space, key, stored, current: stored };
        touched.set(id, slot);
      }
      let outcome: ReturnType<typeof step>;
      try {
        outcome = step(operation, slot.current);
      } catch (error) {
        return error;
      }
      if (outcome.entry === undefined) return outcome.result;
      const growth = sizeOf(key, outcome.entry) - sizeOf(key, slot.current);
      if (growth !== 0) {
        const used =
          usage.get(space) ?? database.row<[number]>('SELECT bytes FROM usage WHERE space = ?', space)?.[0] ?? 0;
        if (growth > 0 && used + growth > quota) {
          this.#writes = SWEEP_AFTER_WRITES;
          return new Error(QUOTA_MET);
        }
        usage.set(space, used + growth);
      }
      slot.current = outcome.entry ?? undefined;
      return outcome.result;
    });
    for (const slot of touched.values()) if (slot.current !== slot.stored) this.#write(slot);
    for (const [space, bytes] of usage) database.run('REPLACE INTO usage VALUES (?, ?)', space, bytes);
    return results;
  }

  #write({ space, key, stored, current }: Touched): void {
    this.#writes++;
    if (!current) return void this.#database.run('DELETE FROM entries WHERE space = ? AND key = ?', space, key);
    const [value, size] = [escapeNul(current.value), sizeOf(key, current)];
    // Leaving the expiry out spares its index a write.
    if (stored?.expires === current.expires) {
      this.#database.run('UPDATE entries SET value = ?, size = ? WHERE space = ? AND key = ?', value, size, space, key);
    } else this.#database.run('REPLACE INTO entries VALUES (?, ?, ?, ?, ?)', space, key, value, current.expires, size);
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
