import type { SandboxImage } from './sandbox.js';

/** A thread, as far as its memory goes. */
interface Holder {
  /** Resolves once it has freed its instance of the plugin. */
  forget(image: SandboxImage): Promise<void>;
}

/**
 * Holds a plugin's memory over all threads to three times its limit. With a limit L and a size S at the start, the snapshot
 * that they share takes S, the serving thread (L + S) / 2, one other thread L, and the last two 3 (L - S) / 4 each.
 */
export class MemoryShares {
  /** The bytes that an instance may grow to, on the serving thread and on another that has only its small share. */
  readonly serving: number;
  readonly small: number;
  readonly #startsTooLarge: boolean;
  #holder: Holder | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(limitBytes: number, startBytes: number) {
    this.serving = (limitBytes + startBytes) / 2;
    this.small = (3 * (limitBytes - startBytes)) / 4;
    this.#startsTooLarge = startBytes > this.small;
  }

  needsWhole(thread: Holder): boolean {
    return this.#startsTooLarge || this.#holder === thread;
  }

  /** Runs work once its thread has the whole limit. The thread that had it frees its instance first. */
  withWhole<T>(thread: Holder, image: SandboxImage, work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(async () => {
      if (this.#holder !== thread) await this.#holder?.forget(image);
      this.#holder = thread;
      return work();
    });
    this.#turn = result.catch(() => {});
    return result;
  }
}
