import type { RecordStore, Row } from '../store.js';
import { type Database, whenFree } from './database.js';

export const RECORD_SCHEMA: string = `
  CREATE TABLE IF NOT EXISTS records (id TEXT NOT NULL UNIQUE, document TEXT NOT NULL, notes TEXT NOT NULL DEFAULT '{}')`;

const PRUNE_LIMIT = 1000;

export class EmbeddedRecords implements RecordStore {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  add(rows: Row[]): Promise<void> {
    return whenFree(() =>
      this.#database.transaction(() => {
        for (const row of rows)
          this.#database.run('INSERT OR IGNORE INTO records (id, document) VALUES (?, ?)', ...row);
      }),
    );
  }

  async read(query: Parameters<RecordStore['read']>[0]): ReturnType<RecordStore['read']> {
    if (!this.#database.exists) return [];
    const [where, values] =
      'id' in query ? ['id = ?', [query.id]] : ['id < ? ORDER BY id DESC LIMIT ?', [query.before, query.limit]];
    const rows = await whenFree(() =>
      this.#database.rows<[string, string]>(`SELECT document, notes FROM records WHERE ${where}`, ...values),
    );
    return rows.map(([document, notes]) => ({ document, notes: JSON.parse(notes) }));
  }

  async note(id: string, name: string, text: string | undefined, onlyNew: boolean): Promise<boolean> {
    if (!this.#database.exists) return false;
    const sql = `UPDATE records SET notes = json_patch(notes, json_object(?1, ?2)) WHERE id = ?3 AND (?4 OR notes ->> ?1 IS NULL)`;
    return whenFree(() =>
      this.#database.transaction(() => this.#database.run(sql, name, text ?? null, id, Number(!onlyNew)) > 0),
    );
  }

  async prune(before: string, keep: number): Promise<boolean> {
    if (!this.#database.exists) return false;
    // Rows are removed oldest first, so the span of row numbers is their count.
    const oldest = `SELECT rowid FROM records ORDER BY rowid LIMIT ${PRUNE_LIMIT}`;
    const sql = `DELETE FROM records WHERE rowid IN (${oldest}) AND (id < ? OR rowid <= (SELECT max(rowid) FROM records) - ?)`;
    return (
      (await whenFree(() => this.#database.transaction(() => this.#database.run(sql, before, keep)))) === PRUNE_LIMIT
    );
  }
}
