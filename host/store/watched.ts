import { messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import { NOT_A_NUMBER, SET_IS_FULL } from './operations.js';
import type { Operation, StateStore } from './store.js';

/** A failure is reported for this long, and logged once in it. */
const REMEMBERED_MS = 10_000;

const isPluginsFault = (text: string): boolean =>
  text === NOT_A_NUMBER || text === SET_IS_FULL || text.startsWith('the key holds');

/** Notices each operation that fails through no fault of its plugin, whatever the plugin then does about it. */
export class WatchedState implements StateStore {
  failures: number = 0;
  readonly #state: StateStore;
  readonly #log: Logger;
  #last: { error: string; until: number } | undefined;
  #quietUntil: number = 0;

  constructor(state: StateStore, log: Logger) {
    this.#state = state;
    this.#log = log;
  }

  /** The last failure, if it was a moment ago. */
  get problem(): string | undefined {
    return this.#last && performance.now() < this.#last.until ? this.#last.error : undefined;
  }

  batch(operations: Operation[]): Maybe<unknown[]> {
    const check = (results: unknown[]): unknown[] => {
      for (let at = 0; at < results.length; at++)
        if (results[at] instanceof Error) this.#failed(results[at], operations[at] as Operation);
      return results;
    };
    const results = this.#state.batch(operations);
    return results instanceof Promise ? results.then(check) : check(results);
  }

  apply(operation: Operation): Maybe<unknown> {
    try {
      const result = this.#state.apply(operation);
      if (result instanceof Promise) result.catch((error) => this.#failed(error, operation));
      return result;
    } catch (error) {
      this.#failed(error, operation);
      throw error;
    }
  }

  #failed(cause: unknown, { space }: Operation): void {
    const [error, now] = [messageOf(cause), performance.now()];
    if (isPluginsFault(error)) return;
    this.failures++;
    this.#last = { error, until: now + REMEMBERED_MS };
    if (now < this.#quietUntil) return;
    this.#quietUntil = now + REMEMBERED_MS;
    this.#log.write('error', 'stateful detections cannot vote', { space, error, failures: this.failures });
  }
}
