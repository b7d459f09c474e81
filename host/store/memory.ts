import { detached } from '../base/text.js';
import { type Entry, QUOTA_MET, sizeOf, step } from './operations.js';
import type { Operation, StateStore } from './store.js';

const SWEEP_AFTER_WRITES = 4096;

interface Space {
  entries: Map<string, Entry>;
  bytes: number;
  writes: number;
}

/** State that ends with the process, for replays, checks and shadows. */
export class MemoryState implements StateStore {
  readonly #spaces = new Map<string, Space>();

  has({ space, key }: Operation): boolean {
    return this.#spaces.get(space)?.entries.has(key) ?? false;
  }

  /** Takes another store's entry for a key that this one lacks, if the quota has room. */
  adopt(operation: Operation, entry: Entry): void {
    const [space, size] = [this.#space(operation), sizeOf(operation.key, entry)];
    if (space.bytes + size > operation.quota) return;
    space.bytes += size;
    space.entries.set(detached(operation.key), entry);
  }

  apply(operation: Operation): unknown {
    const { key, now } = operation;
    const space = this.#space(operation);
    // Sweeping after as many writes as there are keys makes it cost a constant for each.
    if (space.writes > Math.max(SWEEP_AFTER_WRITES, space.entries.size / 2)) {
      space.writes = 0;
      for (const [name, held] of space.entries) {
        if (held.expires <= now && space.entries.delete(name)) space.bytes -= sizeOf(name, held);
      }
    }
    const before = space.entries.get(key);
    const { result, entry } = step(operation, before);
    if (entry === undefined) return result;
    space.writes++;
    const growth = sizeOf(key, entry) - sizeOf(key, before);
    if (growth > 0 && space.bytes + growth > operation.quota) throw new Error(QUOTA_MET);
    space.bytes += growth;
    if (entry) space.entries.set(before ? key : detached(key), entry);
    else space.entries.delete(key);
    return result;
  }

  batch(operations: Operation[]): unknown[] {
    return operations.map((operation) => {
      try {
        return this.apply(operation);
      } catch (error) {
        return error;
      }
    });
  }

  #space({ space: name }: Operation): Space {
    const space = this.#spaces.get(name) ?? { entries: new Map(), bytes: 0, writes: 0 };
    this.#spaces.set(name, space);
    return space;
  }
}
