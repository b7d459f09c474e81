import type { Watched } from '../alerts/alerts.js';
import { type Signal, Signals } from '../alerts/signals.js';
import type { Maybe } from '../base/maybe.js';
import type { Operation } from '../store/store.js';
import type { Member } from './member.js';

/** A host as its alerts see it: what its engines have met, and what has become of its changes. */
export class HostSignals implements Watched {
  readonly #member: Member;
  readonly #own = new Signals();

  constructor(member: Member) {
    this.#member = member;
  }

  /** Only the host that made a change tells of it. */
  changed(what: string): void {
    this.#own.add('change', { change: what });
  }

  async signals(): Promise<Signal[]> {
    const { running, fleet, refusedFiles } = this.#member;
    const errors = [refusedFiles, fleet?.failed?.error, ...running.loaded.setAside.map(({ error }) => error)];
    // An error about the config may quote a value from it, so it stays on the host.
    if (errors.some(Boolean)) this.#own.add('set-aside', { why: 'run: credence status' });
    if (fleet?.problem) this.#own.add('store', { error: fleet.problem });
    return [...(await running.target.signals()), ...this.#own.take()];
  }

  batch(operations: Operation[]): Maybe<unknown[]> {
    return this.#member.running.target.batch(operations);
  }

  name(): string {
    return this.#member.name;
  }
}
