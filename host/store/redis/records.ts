import type { RecordStore, Row } from '../store.js';
import type { Link } from './link.js';

const PRUNE_LIMIT = 1000;
/** Of a server's `maxmemory`, for each kind of record. The rest is for state. */
const RECORDS_SHARE = 1 / 6;
const READ_AT_ONCE = 250;
const ASK_EVERY_MS = 10_000;

/** A hash for each record, with the document in the nameless field and notes in the rest; and a sorted set of ids. */
export class RedisRecords implements RecordStore {
  readonly #link: Link;
  readonly #prefix: string;
  readonly #index: string;
  readonly #lifeMs: number;
  #room: number | undefined;
  #askAt: number = 0;

  constructor(link: Link, prefix: string, index: string, lifeMs: number) {
    this.#link = link;
    this.#prefix = `${prefix}r:`;
    this.#index = prefix + index;
    this.#lifeMs = Math.ceil(lifeMs);
  }

  room(): number | undefined {
    return this.#room;
  }

  async add(rows: Row[]): Promise<void> {
    if (performance.now() > this.#askAt) await this.#askForLimit();
    await Promise.all([
      ...rows.map(([id, document]) => this.#link.script('keep', this.#prefix + id, [document, this.#lifeMs], true)),
      this.#link.send((client) => client.zadd(this.#index, ...rows.flatMap(([id]) => [0, id])), true),
    ]);
  }

  async read(query: Parameters<RecordStore['read']>[0]): ReturnType<RecordStore['read']> {
    const ids =
      'id' in query
        ? [query.id]
        : await this.#link.send(
            (client) => client.zrevrangebylex(this.#index, `(${query.before}`, '-', 'LIMIT', 0, query.limit),
            true,
          );
    const hashes = await Promise.all(
      ids.map((id) => this.#link.send((client) => client.hgetall(this.#prefix + id), true)),
    );
    return hashes.flatMap(({ '': document, ...notes }) => (document ? [{ document, notes }] : []));
  }

  count(from: string, to: string): Promise<number> {
    return this.#link.send((client) => client.zlexcount(this.#index, `[${from}`, `(${to}`), true);
  }

  async *sample(from: string, _to: string, ranks: number[]): AsyncIterable<string[]> {
    const first = await this.count('', from);
    const documentAt = async (rank: number): Promise<string[]> => {
      const [id] = await this.#link.send(
        (client) => client.zrange(this.#index, `${first + rank}`, `${first + rank}`),
        true,
      );
      return id ? (await this.read({ id })).map(({ document }) => document) : [];
    };
    for (let at = 0; at < ranks.length; at += READ_AT_ONCE)
      yield (await Promise.all(ranks.slice(at, at + READ_AT_ONCE).map(documentAt))).flat();
  }

  async note(id: string, name: string, text: string | undefined, onlyNew: boolean): Promise<boolean> {
    return (
      (await this.#link.script('note', this.#prefix + id, [name, text ?? '', Number(onlyNew), this.#link.deadline])) ===
      1
    );
  }

  prune(before: string, keep: number): Promise<boolean> {
    return this.#link.send(async (client) => {
      const excess = (await client.zcard(this.#index)) - keep;
      const oldest = await client.zrangebylex(this.#index, '-', '+', 'LIMIT', 0, PRUNE_LIMIT);
      const ids = oldest.filter((id, at) => id < before || at < excess);
      await Promise.all(ids.map((id) => client.del(this.#prefix + id)));
      return ids.length > 0 && (await client.zrem(this.#index, ...ids)) === PRUNE_LIMIT;
    }, true);
  }

  /** Where INFO is denied, only `record.max_mb` counts. */
  async #askForLimit(): Promise<void> {
    this.#askAt = performance.now() + ASK_EVERY_MS;
    const info = await this.#link.send((client) => client.info('memory'), true).catch(() => '');
    if (info) this.#room = Number(/^maxmemory:(\d+)/m.exec(info)?.[1]) * RECORDS_SHARE || undefined;
  }
}
