import { after, all, type Maybe } from '../maybe.js';
import { MemoryState } from './memory.js';
import { onlyLooks } from './operations.js';
import { type Operation, type StateStore, unwrap } from './store.js';

const QUOTA_BYTES = 32 << 20;

/** A shadow's state. It writes only to memory, and sees the live value of each key that it has not written. */
export class OverlayState implements StateStore {
  readonly #live: StateStore;
  readonly #own = new MemoryState();

  constructor(live: StateStore) {
    this.#live = live;
  }

  apply(operation: Operation): Maybe<unknown> {
    return after(this.batch([operation]), unwrap);
  }

  batch(operations: Operation[]): Maybe<unknown[]> {
    const results = operations.map((operation) =>
      onlyLooks(operation) && !this.#own.has(operation)
        ? this.#live.batch([operation])
        : this.#own.batch([{ ...operation, quota: Math.min(operation.quota, QUOTA_BYTES) }]),
    );
    return after(all(results), (lists) => lists.map(([result]) => result));
  }
}
