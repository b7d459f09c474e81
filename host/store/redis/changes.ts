import type { ChangeStore } from '../store.js';
import type { RedisAddress } from './address.js';
import type { Link } from './link.js';

export const SCRIPTS = {
  replace: `if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
return 1`,
  announce: `local clock = redis.call('TIME')
return redis.call('HSET', KEYS[1], ARGV[1], string.format('%.0f ', clock[1] * 1000 + clock[2] / 1000) .. ARGV[2])`,
  hosts: `local clock, fields, found = redis.call('TIME'), redis.call('HGETALL', KEYS[1]), {}
for i = 1, #fields, 2 do
  local time, report = string.match(fields[i + 1], '^(%d+) (.*)')
  local age = clock[1] * 1000 + clock[2] / 1000 - (time or 0)
  if age > tonumber(ARGV[1]) then redis.call('HDEL', KEYS[1], fields[i]) else found[#found + 1] = { report, age } end
end
return found`,
};

export class RedisChanges implements ChangeStore {
  readonly address: string;
  readonly isServer: boolean = true;
  readonly #link: Link;
  readonly #prefix: string;
  readonly #hosts: string;

  constructor(link: Link, prefix: string, { urls, sentinel }: RedisAddress) {
    const servers = urls.map((url) => new URL(url)).map(({ host, pathname }) => host + pathname);
    this.address = [...servers.sort(), sentinel?.master].join();
    this.#link = link;
    this.#prefix = `${prefix}c:`;
    this.#hosts = `${prefix}hosts`;
  }

  describe(name: string): string {
    return `the key ${this.#prefix}${name}`;
  }

  async get(name: string): Promise<Uint8Array | undefined> {
    return (await this.#link.send((client) => client.getBuffer(this.#prefix + name))) ?? undefined;
  }

  async has(name: string): Promise<boolean> {
    return (await this.#link.send((client) => client.exists(this.#prefix + name))) === 1;
  }

  async put(name: string, bytes: Uint8Array): Promise<void> {
    await this.#link.send((client) => client.set(this.#prefix + name, Buffer.from(bytes)));
  }

  async replace(name: string, before: Uint8Array | undefined, bytes: Uint8Array): Promise<boolean> {
    return (
      (await this.#link.script('replace', this.#prefix + name, [Buffer.from(before ?? []), Buffer.from(bytes)])) === 1
    );
  }

  async remove(name: string): Promise<void> {
    await this.#link.send((client) => client.del(this.#prefix + name));
  }

  async announce(id: string, report?: string): Promise<void> {
    if (report === undefined) await this.#link.send((client) => client.hdel(this.#hosts, id));
    else await this.#link.script('announce', this.#hosts, [id, report]);
  }

  async hosts(keepMs: number): ReturnType<ChangeStore['hosts']> {
    const found = await this.#link.script<[string, number][]>('hosts', this.#hosts, [keepMs]);
    return found.map(([report, ageMs]) => ({ report, ageMs }));
  }

  close(): void {
    this.#link.close();
  }
}
