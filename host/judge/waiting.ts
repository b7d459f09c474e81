/**
 * Counts the requests that wait for one thing. In Workers the promises of a cancelled request may never settle, so each
 * has a time by which it must be over, and then no longer counts.
 */
export class Waiting {
  readonly #deadlines = new Map<object, number>();

  get size(): number {
    const now = Date.now();
    // The oldest come first.
    for (const [work, deadline] of this.#deadlines) {
      if (deadline > now) break;
      this.#deadlines.delete(work);
    }
    return this.#deadlines.size;
  }

  isFull(most: number): boolean {
    return this.#deadlines.size >= most && this.size >= most;
  }

  add<T>(work: Promise<T>, atMostMs: number): Promise<T> {
    this.#deadlines.set(work, Date.now() + atMostMs);
    return work.finally(() => this.#deadlines.delete(work));
  }
}
