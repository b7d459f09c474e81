/** Runs one job at a time, and takes the clients that wait in turn, however many jobs each has. */
export class FairQueue {
  readonly #waiting = new Map<string, (() => Promise<void>)[]>();
  #running: boolean = false;

  add<T>(client: string, job: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const start = (): Promise<void> => Promise.resolve().then(job).then(resolve, reject);
      this.#waiting.get(client)?.push(start) ?? this.#waiting.set(client, [start]);
      if (!this.#running) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#running = true;
    // A map's iterator visits what is added on the way, so putting a client back sends it to the end.
    for (const [client, jobs] of this.#waiting) {
      await jobs.shift()?.();
      this.#waiting.delete(client);
      if (jobs.length > 0) this.#waiting.set(client, jobs);
    }
    this.#running = false;
  }
}
