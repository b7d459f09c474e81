import { setTimeout as sleep } from 'node:timers/promises';
import type { Fleet } from './fleet.js';
import type { HostReport } from './types.js';

const POLL_MS = 250;
const ANNOUNCE_MS = 1000;
const MEND_MS = 5000;

/** Keeps a host in step with the store, and the store told of it. */
export class Follower {
  readonly #fleet: Fleet;
  readonly #report: () => Promise<HostReport>;
  readonly #stop = new AbortController();
  #announced: Promise<unknown> = Promise.resolve();

  constructor(fleet: Fleet, report: () => Promise<HostReport>, catchUp: () => Promise<void>) {
    this.#fleet = fleet;
    this.#report = report;
    this.#repeat(POLL_MS, async () => {
      if (!fleet.isDue(await fleet.read())) return;
      await catchUp();
      await this.announce();
    });
    this.#repeat(ANNOUNCE_MS, () => this.announce());
    this.#repeat(MEND_MS, () => fleet.journal.mend(fleet.journal.head.lines.slice(0, 1)));
  }

  /** In turn, so that an older report never replaces a newer one. It never rejects. */
  announce(): Promise<unknown> {
    const send = async (): Promise<void> => {
      const report = await this.#report();
      if (!this.#stop.signal.aborted) await this.#fleet.store.announce(report.id, JSON.stringify(report));
    };
    this.#announced = this.#announced.then(send).catch(() => {});
    return this.#announced;
  }

  async close(id: string): Promise<void> {
    this.#stop.abort();
    await this.#fleet.store.announce(id).catch(() => {});
  }

  /** A failure is logged where it happens, and the next turn tries again. */
  async #repeat(periodMs: number, work: () => Promise<unknown>): Promise<void> {
    while (!this.#stop.signal.aborted) {
      await work().catch(() => {});
      await sleep(periodMs, undefined, { ref: false });
    }
  }
}
