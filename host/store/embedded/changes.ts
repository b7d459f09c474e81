import type { ChangeStore } from '../store.js';
import { Database, whenFree } from './database.js';

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS blobs (name TEXT PRIMARY KEY, bytes BLOB NOT NULL);
  CREATE TABLE IF NOT EXISTS hosts (id TEXT PRIMARY KEY, report TEXT NOT NULL, time REAL NOT NULL) WITHOUT ROWID`;

export class EmbeddedChanges implements ChangeStore {
  readonly address: string = 'embedded';
  readonly isServer: boolean = false;
  readonly #database: Database;
  readonly #path: string;

  constructor(path: string) {
    this.#database = new Database(path, SCHEMA);
    this.#path = path;
  }

  describe(name: string): string {
    return `the row "${name}" of the table blobs in ${this.#path}`;
  }

  get(name: string): Promise<Uint8Array | undefined> {
    return whenFree(() => this.#read(name));
  }

  has(name: string): Promise<boolean> {
    return whenFree(() => this.#database.row('SELECT 1 FROM blobs WHERE name = ?', name) !== undefined);
  }

  put(name: string, bytes: Uint8Array): Promise<void> {
    return this.#write('REPLACE INTO blobs VALUES (?, ?)', name, Buffer.from(bytes));
  }

  replace(name: string, before: Uint8Array | undefined, bytes: Uint8Array): Promise<boolean> {
    return whenFree(() =>
      this.#database.transaction(() => {
        const isSame = Buffer.compare(this.#read(name) ?? Buffer.alloc(0), before ?? Buffer.alloc(0)) === 0;
        return isSame && this.#database.run('REPLACE INTO blobs VALUES (?, ?)', name, Buffer.from(bytes)) > 0;
      }),
    );
  }

  remove(name: string): Promise<void> {
    return this.#write('DELETE FROM blobs WHERE name = ?', name);
  }

  announce(id: string, report?: string): Promise<void> {
    if (report === undefined) return this.#write('DELETE FROM hosts WHERE id = ?', id);
    return this.#write('REPLACE INTO hosts VALUES (?, ?, ?)', id, report, Date.now());
  }

  async hosts(keepMs: number): ReturnType<ChangeStore['hosts']> {
    await this.#write('DELETE FROM hosts WHERE time < ?', Date.now() - keepMs);
    const rows = await whenFree(() => this.#database.rows<[string, number]>('SELECT report, time FROM hosts'));
    return rows.map(([report, time]) => ({ report, ageMs: Date.now() - time }));
  }

  close(): void {
    this.#database.close();
  }

  #read(name: string): Uint8Array | undefined {
    const bytes = this.#database.row<[ArrayBuffer]>('SELECT bytes FROM blobs WHERE name = ?', name)?.[0];
    return bytes && new Uint8Array(bytes);
  }

  async #write(sql: string, ...values: unknown[]): Promise<void> {
    await whenFree(() => this.#database.transaction(() => this.#database.run(sql, ...values)));
  }
}
