import { CredenceError, messageOf } from '../../base/errors.js';
import { type Entry, NEVER, step } from '../../store/operations.js';
import { type Operation, type StateStore, unwrap } from '../../store/store.js';

/** It starts every key. Raise it with any change to what is stored. */
const FORMAT = 1;
const MAX_ATTEMPTS = 8;
const TIMEOUT_MS = 2000;

/** What a caller can pass to keep state in. */
export interface KeyValueStore {
  get(key: string): Promise<string | null | undefined> | string | null | undefined;
  /** A store that can, returns false and writes nothing if the key no longer holds `previous`. */
  set(key: string, value: string, options: { expires?: number; previous?: string }): unknown;
}

/** State in the caller's store. Within one host, the operations on a key take turns. */
export class KeyValueState implements StateStore {
  readonly #store: KeyValueStore;
  readonly #last = new Map<string, Promise<unknown>>();

  constructor(store: KeyValueStore) {
    if (typeof store?.get !== 'function' || typeof store.set !== 'function')
      throw new CredenceError('BAD_ARGUMENT', 'a store needs the methods get and set. See docs/reference/pack.md');
    this.#store = store;
  }

  batch(operations: Operation[]): Promise<unknown[]> {
    return Promise.all(operations.map((operation) => this.#inTurn(operation)));
  }

  apply(operation: Operation): Promise<unknown> {
    return this.batch([operation]).then(unwrap);
  }

  async #inTurn(operation: Operation): Promise<unknown> {
    const key = `credence${FORMAT}:${operation.space}:${operation.key}`;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise((resolve) => {
      timer = setTimeout(() => resolve(unavailable(`it took over ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
    });
    const work = Promise.resolve(this.#last.get(key)).then(() => this.#run(key, operation));
    const result = Promise.race([work.catch((error) => error), late]);
    this.#last.set(key, result);
    await result;
    clearTimeout(timer);
    if (this.#last.get(key) === result) this.#last.delete(key);
    return result;
  }

  async #run(key: string, operation: Operation): Promise<unknown> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const previous = (await ask(() => this.#store.get(key))) ?? undefined;
      const { result, entry } = step(operation, previous === undefined ? previous : (JSON.parse(previous) as Entry));
      if (entry === undefined) return result;
      // An entry that has expired stands for none, so the store needs no way to remove one.
      const next = entry ?? { value: '', expires: operation.now };
      const expires = next.expires < NEVER ? next.expires : undefined;
      if ((await ask(() => this.#store.set(key, JSON.stringify(next), { expires, previous }))) !== false) return result;
    }
    throw unavailable('others kept changing the key');
  }
}

const unavailable = (reason: string): Error =>
  new CredenceError('STORE_UNAVAILABLE', `the store is unavailable: ${reason}`);

async function ask<T>(call: () => T): Promise<Awaited<T>> {
  try {
    return await call();
  } catch (error) {
    throw unavailable(messageOf(error));
  }
}
