import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { RedisAddress } from './address.js';

export type Client = Redis | Cluster;

/** One attempt at a server: alone, as the way into a cluster, or as a Sentinel. It never reconnects. */
export class Connection {
  readonly #address: RedisAddress;
  readonly #url: URL;
  readonly #scripts: Record<string, string>;
  readonly #options: RedisOptions;
  readonly #opened: Client[] = [];
  #sentinel: { client: Redis; master: string } | undefined;
  #closed: boolean = false;

  constructor(address: RedisAddress, url: string, scripts: Record<string, string>, silenceMs: number) {
    this.#address = address;
    this.#url = new URL(url);
    this.#scripts = scripts;
    this.#options = {
      lazyConnect: true,
      // It needs INFO, which an ACL may deny. Our heartbeat does its job.
      enableReadyCheck: false,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      enableAutoPipelining: false,
      disconnectTimeout: 0,
      socketTimeout: silenceMs,
      tls: this.#url.protocol === 'rediss:' ? this.#tls() : undefined,
    };
  }

  async open(): Promise<Client> {
    if (this.#address.sentinel) return this.#throughSentinel(this.#address.sentinel);
    const seed = await this.#server(this.#url);
    const succeeds = (work: Promise<unknown>): Promise<boolean> => work.then(() => true).catch(() => false);
    const isCluster = await seed.info('cluster').then(
      (info) => info.includes('cluster_enabled:1'),
      () => succeeds(seed.cluster('SLOTS')),
    );
    if (!isCluster) return seed;
    seed.disconnect();
    const { host, port, username, password } = seed.options;
    return this.#dial(
      new Cluster([{ host, port }], {
        lazyConnect: true,
        enableOfflineQueue: false,
        clusterRetryStrategy: null,
        retryDelayOnFailover: 0,
        retryDelayOnClusterDown: 0,
        redisOptions: { ...this.#options, username, password },
      }),
    );
  }

  /** Rejects if Sentinel has named another master since. The old one can go on taking writes, which are then lost. */
  async confirm(): Promise<void> {
    if (!this.#sentinel) return;
    if ((await this.#master(this.#sentinel.client)) !== this.#sentinel.master)
      throw new Error('Sentinel has named another master');
  }

  close(): void {
    this.#closed = true;
    for (const client of this.#opened) client.disconnect();
  }

  /** Nodes announce addresses, and their certificates are for the name that the operator gave, or for their own. */
  #tls(): ConnectionOptions {
    const name = this.#url.hostname.replace(/[[\]]/g, '');
    const announced = (): string[] =>
      this.#opened
        .flatMap((client) => (client instanceof Cluster ? client.nodes() : client))
        .map(({ options }) => options.host ?? '');
    return {
      ca: this.#address.ca,
      servername: isIP(name) ? undefined : name,
      checkServerIdentity: (_, certificate) =>
        announced().some((host) => !checkServerIdentity(host, certificate))
          ? undefined
          : checkServerIdentity(name, certificate),
    };
  }

  async #master(sentinel: Redis): Promise<string> {
    const name = this.#address.sentinel?.master ?? '';
    const found = (await sentinel.call('SENTINEL', 'get-master-addr-by-name', name)) as [string, string] | null;
    sentinel.stream.unref();
    if (!found) throw new Error(`Sentinel knows no master "${name}". Check store.url`);
    return `${found[0].includes(':') ? `[${found[0]}]` : found[0]}:${found[1]}`;
  }

  async #throughSentinel({ password }: { password?: string }): Promise<Client> {
    const client = await this.#server(new URL(`${this.#url.protocol}//${this.#url.host}`), password);
    this.#sentinel = { client, master: await this.#master(client) };
    return this.#server(Object.assign(new URL(this.#url), { host: this.#sentinel.master }));
  }

  #server(url: URL, password?: string): Promise<Redis> {
    // Given rediss://, the library would put its own TLS options in place of ours.
    const plain = url.href.replace(/^rediss:/, 'redis:');
    return this.#dial(new Redis(plain, { ...this.#options, password, enableOfflineQueue: false, retryStrategy: null }));
  }

  async #dial<T extends Client>(client: T): Promise<T> {
    if (this.#closed) throw new Error('the connection was given up');
    let cause: unknown;
    this.#opened.push(client);
    client.on('error', (error) => {
      cause = error;
    });
    for (const [name, lua] of Object.entries(this.#scripts)) client.defineCommand(name, { numberOfKeys: 1, lua });
    await client.connect().catch((error) => Promise.reject(cause ?? error));
    return client;
  }
}
