import type { Operation, StateStore } from '../store.js';
import type { Link } from './link.js';

type Reply = [error: string, result?: string, oldPeriod?: number, oldSize?: number, period?: number, size?: number];

/** What a space uses: the shared total as last read, and this host's changes since, by period of expiry. */
interface Ledger {
  used: number;
  changes: Map<number, number>;
  now: number;
}

/**
 * State in Redis. Each operation is one script on one key, so keys spread over a cluster. For the same
 * reason the quota cannot be part of that script: hosts add up their usage once a second instead.
 */
export class RedisState implements StateStore {
  readonly #link: Link;
  readonly #prefix: string;
  readonly #ledgers = new Map<string, Ledger>();

  constructor(link: Link, prefix: string) {
    this.#link = link;
    this.#prefix = prefix;
    link.onBeat = () => this.account();
  }

  async apply({ name, space, key, text, amount, duration, now, quota }: Operation): Promise<unknown> {
    const ledger = this.#ledgers.get(space) ?? { used: 0, changes: new Map(), now };
    this.#ledgers.set(space, ledger);
    ledger.now = now;
    const values = [
      name,
      text === undefined ? '' : `=${text}`,
      amount,
      duration,
      now,
      quota - ledger.used,
      key.length,
      this.#link.deadline,
    ];
    // Braces would let a client choose the cluster node for everybody's keys.
    const stored = `${this.#prefix}s:${space} ${key.replace(/[{%]/g, encodeURIComponent)}`;
    const [error, result = 'null', oldPeriod = 0, oldSize = 0, period = 0, size = 0] = await this.#link.script<Reply>(
      'operate',
      stored,
      values,
    );
    if (error) throw new Error(error);
    for (const [when, bytes] of [
      [oldPeriod, -oldSize],
      [period, size],
    ] as const) {
      if (when <= now) continue;
      ledger.used += bytes;
      ledger.changes.set(when, (ledger.changes.get(when) ?? 0) + bytes);
    }
    return JSON.parse(result) ?? undefined;
  }

  batch(operations: Operation[]): Promise<unknown[]> {
    return Promise.all(operations.map((operation) => this.apply(operation).catch((error) => error)));
  }

  /** Shares this host's usage. What is lost in an outage is not sent again, since it might count twice. */
  async account(): Promise<void> {
    const share = async ([space, ledger]: [string, Ledger]): Promise<void> => {
      const changes = [...ledger.changes].filter(([, bytes]) => bytes !== 0).flat();
      ledger.changes.clear();
      const total = await this.#link.script<number>(
        'account',
        `${this.#prefix}u:${space}`,
        [ledger.now, ...changes],
        true,
      );
      ledger.used = [...ledger.changes.values()].reduce((sum, bytes) => sum + bytes, total);
    };
    await Promise.allSettled([...this.#ledgers].map(share));
  }
}
