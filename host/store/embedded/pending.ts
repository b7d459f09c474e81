import { type Entry, QUOTA_MET, sizeOf, step } from '../operations.js';
import type { Operation } from '../store.js';
import type { Database } from './database.js';

interface Touched {
  space: string;
  key: string;
  stored: Entry | undefined;
  current: Entry | undefined;
}

const [ROWS_AT_ONCE, COLUMNS] = [16, 5];
/** For one row, for two, and so on. */
const REPLACE = Array.from(
  { length: ROWS_AT_ONCE },
  (_, more) => `REPLACE INTO entries VALUES (?, ?, ?, ?, ?)${', (?, ?, ?, ?, ?)'.repeat(more)}`,
);

// The driver passes text as C strings. JSON holds no NUL, and a value's own is written as \0.
const escapeNul = (text: string): string =>
  text[0] === 'v' ? text.replaceAll('\\', '\\\\').replaceAll('\0', '\\0') : text;
const unescapeNul = (text: string): string =>
  text[0] === 'v' ? text.replace(/\\(.)/g, (_, char) => (char === '0' ? '\0' : char)) : text;

/** The operations of one transaction. It reads each key once, changes it in memory, and writes it once. */
export class Pending {
  /** Whether a quota has refused an operation, which a sweep may mend. */
  metQuota: boolean = false;
  readonly #database: Database;
  readonly #touched = new Map<string, Touched>();
  readonly #usage = new Map<string, number>();

  constructor(database: Database) {
    this.#database = database;
  }

  /** Gives an Error for an operation that is refused, and throws if the store fails. */
  apply(operation: Operation): unknown {
    const { space, key, quota } = operation;
    const slot = this.#slot(space, key);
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
        this.#usage.get(space) ??
        this.#database.row<[number]>('SELECT bytes FROM usage WHERE space = ?', space)?.[0] ??
        0;
      if (growth > 0 && used + growth > quota) {
        this.metQuota = true;
        return new Error(QUOTA_MET);
      }
      this.#usage.set(space, used + growth);
    }
    slot.current = outcome.entry ?? undefined;
    return outcome.result;
  }

  /** Returns the number of keys that changed. */
  write(): number {
    const changed = [...this.#touched.values()].filter(({ stored, current }) => current !== stored);
    const whole = changed.flatMap((slot) => this.#change(slot) ?? []);
    // A call into the driver costs about as much as the row that it writes.
    for (let at = 0; at < whole.length; at += ROWS_AT_ONCE * COLUMNS) {
      const values = whole.slice(at, at + ROWS_AT_ONCE * COLUMNS);
      this.#database.run(REPLACE[values.length / COLUMNS - 1] as string, ...values);
    }
    for (const [space, bytes] of this.#usage) this.#database.run('REPLACE INTO usage VALUES (?, ?)', space, bytes);
    return changed.length;
  }

  #slot(space: string, key: string): Touched {
    const id = `${space} ${key}`;
    const known = this.#touched.get(id);
    if (known) return known;
    const row = this.#database.row<[string, number]>(
      'SELECT value, expires FROM entries WHERE space = ? AND key = ?',
      space,
      key,
    );
    const stored = row && { value: unescapeNul(row[0]), expires: row[1] };
    const slot = { space, key, stored, current: stored };
    this.#touched.set(id, slot);
    return slot;
  }

  /** Makes a small change at once. For a row that must be written whole, it returns the values instead. */
  #change({ space, key, stored, current }: Touched): unknown[] | undefined {
    if (!current) return void this.#database.run('DELETE FROM entries WHERE space = ? AND key = ?', space, key);
    const [value, size] = [escapeNul(current.value), sizeOf(key, current)];
    if (stored?.expires !== current.expires) return [space, key, value, current.expires, size];
    // Leaving the expiry out spares its index a write.
    this.#database.run('UPDATE entries SET value = ?, size = ? WHERE space = ? AND key = ?', value, size, space, key);
    return undefined;
  }
}
