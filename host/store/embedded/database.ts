import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type Libsql from 'libsql';
import { CredenceError } from '../../base/errors.js';

/** The `user_version` of each file. docs/reference/state.md describes the format. */
export const FORMAT = 1;
/** Another worker holds the lock for well under a millisecond, unless the machine has stalled it. */
const LOCK_WAIT_MS = 2000;

export function isBusy(error: unknown): boolean {
  return String((error as { code?: string }).code).startsWith('SQLITE_BUSY');
}

/** Tries again while another process has the write lock. SQLite's own wait would block the thread. */
export async function whenFree<T>(work: () => T): Promise<T> {
  for (let tries = 0, deadline = performance.now() + LOCK_WAIT_MS; ; tries++) {
    try {
      return work();
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
      await (tries < 8 ? nextTurn() : sleep(1));
    }
  }
}

function connect(path: string): Libsql.Database {
  const Connection: typeof Libsql = createRequire(import.meta.url)('libsql');
  return new Connection(path, { timeout: 0 });
}

/** One SQLite file in WAL mode, which several processes can share. It is created at its first use. */
export class Database {
  readonly path: string;
  readonly #schema: string;
  readonly #cacheKb: number;
  readonly #statements = new Map<string, Libsql.Statement>();
  #connection: Libsql.Database | undefined;
  #closed: boolean = false;

  constructor(path: string, schema: string, cacheKb: number = 2000) {
    this.#cacheKb = cacheKb;
    this.path = path;
    this.#schema = schema;
  }

  /** Writes the file as it is at one moment to a new one. Writers go on meanwhile. */
  static copy(from: string, to: string): void {
    const connection = connect(from);
    try {
      connection.prepare('VACUUM INTO ?').run([to]);
    } finally {
      connection.close();
    }
  }

  get exists(): boolean {
    return this.#connection !== undefined || existsSync(this.path);
  }

  open(): Libsql.Database {
    if (this.#closed) throw new Error('the store is closed');
    if (this.#connection) return this.#connection;
    if (!this.exists) {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      closeSync(openSync(this.path, 'a', 0o600));
    }
    const connection = connect(this.path);
    try {
      const [format] = connection.prepare('PRAGMA user_version').raw().get() as [number];
      if (format > FORMAT) {
        const message = `${this.path} has format ${format}, and this release reads up to ${FORMAT}. Upgrade Credence`;
        throw new CredenceError('BAD_CONFIG', message);
      }
      // With NORMAL, a commit survives the process. A power cut can lose the last ones, and damages nothing.
      connection.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 33554432');
      connection.exec(`PRAGMA wal_autocheckpoint = 4000; PRAGMA cache_size = -${this.#cacheKb}`);
      if (format === 0) connection.exec(`BEGIN IMMEDIATE; ${this.#schema}; PRAGMA user_version = ${FORMAT}; COMMIT`);
    } catch (error) {
      connection.close();
      throw error;
    }
    this.#connection = connection;
    return connection;
  }

  /** Returns the number of rows that changed. */
  run(sql: string, ...values: unknown[]): number {
    return this.#using(sql, false, (statement) => statement.run(values).changes);
  }

  row<T extends unknown[]>(sql: string, ...values: unknown[]): T | undefined {
    return this.#using(sql, true, (statement) => statement.get(values) as T | undefined);
  }

  rows<T extends unknown[]>(sql: string, ...values: unknown[]): T[] {
    return this.#using(sql, true, (statement) => statement.all(values) as T[]);
  }

  /** Holds the write lock for the length of `work`, which must not wait. */
  transaction<T>(work: () => T): T {
    this.begin();
    try {
      const result = work();
      this.commit();
      return result;
    } finally {
      this.rollBack();
    }
  }

  begin(): void {
    this.open().exec('BEGIN IMMEDIATE');
  }

  commit(): void {
    this.open().exec('COMMIT');
  }

  /** Does nothing if no transaction is open. */
  rollBack(): void {
    if (!this.#closed && this.#connection?.inTransaction) this.#connection.exec('ROLLBACK');
  }

  close(): void {
    this.#closed = true;
    this.#statements.clear();
    this.#connection?.close();
  }

  #using<T>(sql: string, reads: boolean, use: (statement: Libsql.Statement) => T): T {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = reads ? this.open().prepare(sql).raw() : this.open().prepare(sql);
      this.#statements.set(sql, statement);
    }
    try {
      return use(statement);
    } catch (error) {
      // A statement that has failed would report that failure again at its next use.
      this.#statements.delete(sql);
      throw error;
    }
  }
}
