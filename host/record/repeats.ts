const KEPT_IN_FULL = 100;
const THEN_ONE_IN = 100;
const WINDOW_MS = 60_000;
const MAX_REMEMBERED = 10_000;

/** Thins out a flood of like verdicts from one client, which would push all else out of the record. */
export class Repeats {
  readonly #counts = new Map<string, number>();
  #until: number = 0;

  /** How many verdicts this one stands for in the record. With 0 it is left out. */
  weightOf(key: string): number {
    const now = performance.now();
    if (now > this.#until || this.#counts.size >= MAX_REMEMBERED) {
      this.#counts.clear();
      this.#until = now + WINDOW_MS;
    }
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    if (count <= KEPT_IN_FULL) return 1;
    return count % THEN_ONE_IN === 0 ? THEN_ONE_IN : 0;
  }
}
