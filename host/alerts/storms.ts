// A storm starts when a window holds enough signals, and ends when it holds under half that. Hosts that share a store
// count together, and the store lets one of them tell of each start and each end.
import type { Maybe } from '../base/maybe.js';
import type { Operation } from '../store/store.js';
import type { StormKind } from './signals.js';

const QUOTA = 2 ** 20;
/** How long a storm stays open once no host is left to end it. */
const ORPHANED_MS = 120_000;

export type Batch = (operations: Operation[]) => Maybe<unknown[]>;

export interface Turn {
  phase: 'start' | 'end';
  count: number;
  /** Of an end: the count that its start was told with. */
  first?: number;
}

export class Storms {
  readonly #batch: Batch;
  readonly #open = new Set<StormKind>();

  constructor(batch: Batch) {
    this.#batch = batch;
  }

  isOpen(kind: StormKind): boolean {
    return this.#open.has(kind);
  }

  /** Adds this host's new signals, and says whether it falls to this host to tell of a turn. Rejects if the store fails. */
  async step(kind: StormKind, added: number, least: number, windowMs: number): Promise<Turn | undefined> {
    if (added === 0 && !this.isOpen(kind)) return undefined;
    const run = async <T>(name: string, key: string, more: Partial<Operation> = {}): Promise<T> => {
      const common = { name, space: 'h:alerts', key: `1:${kind}:${key}`, amount: 0, duration: 0, quota: QUOTA };
      const [result] = await this.#batch([{ ...common, now: Date.now(), ...more }]);
      if (result instanceof Error) throw result;
      return result as T;
    };
    const duration = windowMs + ORPHANED_MS;
    const total = await run<number>('rate', 'rate', { amount: added, duration: windowMs });
    if (total >= least) {
      this.#open.add(kind);
      if (await run('set', 'open', { text: String(total), amount: 1, duration })) {
        await run('set', 'count', { text: String(total) });
        return { phase: 'start', count: total };
      }
    }
    if (!(await run('expire', 'open', { duration }))) return void this.#open.delete(kind);
    this.#open.add(kind);
    const count = await run<number>('increment', 'count', { amount: added });
    if (total >= least / 2) return undefined;
    const first = Number(await run('get', 'open'));
    this.#open.delete(kind);
    return (await run('remove', 'open')) ? { phase: 'end', count, first } : undefined;
  }
}
