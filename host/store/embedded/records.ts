import type { RecordStore, Row } from '../store.js';
import { type Database, whenFree } from './database.js';

export const RECORD_SCHEMA: string = `
  CREATE TABLE IF NOT EXISTS records (id TEXT NOT NULL UNIQUE, document TEXT NOT NULL, notes TEXT NOT NULL DEFAULT '{}')`;

const PRUNE_LIMIT = 1000;
/** SQLite blocks the thread, so a sample is read in batches of about this many steps through the index. */
const STEPS_AT_ONCE = 20_000;
const STEPS_OF_A_READ = 200;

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

  async count(from: string, to: string): Promise<number> {
    if (!this.#database.exists) return 0;
    const sql = 'SELECT count(*) FROM records WHERE id >= ? AND id < ?';
    return (await whenFree(() => this.#database.rows<[number]>(sql, from, to)))[0]?.[0] ?? 0;
  }

  /** Each hop starts where the last one ended, so the index is walked once. */
  async *sample(from: string, to: string, ranks: number[]): AsyncIterable<string[]> {
    const hop = 'SELECT id FROM records WHERE id >= ? AND id < ? ORDER BY id LIMIT 1 OFFSET ?';
    const sql = `SELECT id, document FROM records WHERE id = (${hop})`;
    let [last, lastRank, steps, documents] = [from, 0, 0, [] as string[]];
    for (const rank of ranks) {
      const [row] = await whenFree(() => this.#database.rows<[string, string]>(sql, last, to, rank - lastRank));
      if (!row) break;
      documents.push(row[1]);
      steps += rank - lastRank + STEPS_OF_A_READ;
      [last, lastRank] = [row[0], rank];
      if (steps < STEPS_AT_ONCE) continue;
      yield documents;
      [steps, documents] = [0, []];
    }
    yield documents;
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
