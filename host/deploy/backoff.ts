const RETRY_MS = { first: 1000, most: 60_000 };

/** When to try again what has failed. */
export class Backoff {
  #waitMs: number = 0;
  #dueAt: number = 0;

  get isDue(): boolean {
    return performance.now() >= this.#dueAt;
  }

  failed(isRepeat: boolean): void {
    this.#waitMs = isRepeat ? Math.min(2 * this.#waitMs, RETRY_MS.most) : RETRY_MS.first;
    this.#dueAt = performance.now() + this.#waitMs;
  }
}
