import type { Maybe } from '../base/maybe.js';

/** After this long in one event's plugins, the thread sees to its other work. */
const TURN_MS = 3;

/** Spreads one event's runs over turns of the event loop, so that many short ones add up to no long stall. */
export class Pacer {
  readonly #nextTurn: () => Promise<void>;
  #spent: number = 0;
  #waiting: Promise<void> | undefined;

  constructor(nextTurn: () => Promise<void>) {
    this.#nextTurn = nextTurn;
  }

  run<T>(work: () => Maybe<T>): Maybe<T> {
    if (this.#spent < TURN_MS) {
      const start = performance.now();
      const result = work();
      this.#spent += performance.now() - start;
      return result;
    }
    // Twice, since the first may come before timers and new I/O have had theirs.
    this.#waiting ??= this.#nextTurn()
      .then(this.#nextTurn)
      .then(() => {
        this.#waiting = undefined;
        this.#spent = 0;
      });
    return this.#waiting.then(() => this.run(work));
  }
}
