import { after, all, type Maybe } from '../base/maybe.js';
import { MemoryState } from './memory.js';
import { type Entry, onlyLooks } from './operations.js';
import { type Operation, type StateStore, unwrap } from './store.js';

const QUOTA_BYTES = 32 << 20;
/** Operations that replace a key, whatever it held. */
const REPLACING = ['set', 'remove'];
/** Operations that would count an event twice if they were applied twice. */
const ADDING = ['increment', 'rate', 'breaker'];

/** State that writes only to memory. A key has its live value until it is first written, and goes on from there. */
export class OverlayState implements StateStore {
  readonly #live: StateStore;
  readonly #follows: boolean;
  readonly #own = new MemoryState();

  /** A shadow `follows`: it sees each event after the live version has counted it. */
  constructor(live: StateStore, follows: boolean = false) {
    this.#live = live;
    this.#follows = follows;
  }

  apply(operation: Operation): Maybe<unknown> {
    return after(this.batch([operation]), unwrap);
  }

  batch(operations: Operation[]): Maybe<unknown[]> {
    return after(all(operations.map((operation) => this.#one(operation))), (lists) => lists.map(([result]) => result));
  }

  #one(given: Operation): Maybe<unknown[]> {
    const own = this.#own;
    const operation = { ...given, quota: Math.min(given.quota, QUOTA_BYTES) };
    if (own.has(operation) || REPLACING.includes(operation.name)) return own.batch([operation]);
    if (onlyLooks(operation)) return this.#live.batch([operation]);
    return after(this.#live.batch([{ ...operation, name: 'entry' }]), ([entry]) => {
      if (entry instanceof Error) return [entry];
      if (!entry || own.has(operation)) return own.batch([operation]);
      own.adopt(operation, entry as Entry);
      const isCounted = this.#follows && ADDING.includes(operation.name);
      return own.batch([isCounted ? { ...operation, amount: 0, text: operation.text && 'none' } : operation]);
    });
  }
}
