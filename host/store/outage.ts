import { messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';

/** Logs when something starts to fail and when it works again, rather than at each failure. */
export class Outage {
  readonly #log: Logger;
  readonly #what: string;
  #isDown: boolean = false;
  #quietUntil: number = 0;

  constructor(log: Logger, what: string) {
    this.#log = log;
    this.#what = what;
  }

  failed(error: unknown): void {
    // A disk that is nearly full fails and recovers many times a second.
    if (this.#isDown || performance.now() < this.#quietUntil) return;
    this.#isDown = true;
    this.#quietUntil = performance.now() + 5000;
    this.#log.write('error', `${this.#what} is unavailable`, { error: messageOf(error) });
  }

  worked(): void {
    if (this.#isDown) this.#log.write('info', `${this.#what} works again`);
    this.#isDown = false;
  }
}
