import { X509Certificate } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import { LRUCache } from 'lru-cache';
import { buildConnector, Client, Pool } from 'undici';
import { CredenceError } from '../../base/errors.js';
import type { OriginSettings } from '../../config/doors.js';
import type { Settings } from '../../config/schema.js';
import { readPem } from '../../transport/tls.js';
import { freshConnection } from './fresh-connection.js';
import { filterHeads } from './head-filter.js';
import { MAX_RESPONSE_HEAD_BYTES, signsInConnection } from './headers.js';
import { OriginPool } from './relay/origin-pool.js';
import type { Sender, Senders } from './types.js';

/** A proxy in front of us may carry several clients on one connection. */
const MAX_CLIENTS_ON_A_CONNECTION = 64;
const SIGNED_IN_IDLE_MS = 600_000;

async function readAuthority(path: string): Promise<Buffer> {
  const pem = await readPem('[proxy] upstream_tls.ca', path);
  try {
    new X509Certificate(pem.toString());
  } catch {
    throw new CredenceError('BAD_CONFIG', `[proxy] upstream_tls.ca ${path} holds no certificate. Give one in PEM`);
  }
  return pem;
}

/** One app behind the proxy, and our connections to it. */
export class Origin implements Senders {
  readonly pool: Pool;
  readonly relayed: OriginPool;
  readonly fresh: Sender;
  readonly #url: string;
  readonly #options: Client.Options;
  /** By the visitor's connection, and then by the client. */
  readonly #signedIn = new WeakMap<EventEmitter, LRUCache<string, Client>>();

  private constructor({ upstream, upstream_tls }: OriginSettings, proxy: NonNullable<Settings['proxy']>, ca?: Buffer) {
    const socketPath = /^unix:(.*)/.exec(upstream)?.[1];
    const servername = upstream_tls?.name;
    const connect = buildConnector({ timeout: proxy.connect_timeout_ms, socketPath, ca });
    this.#url = socketPath ? 'http://localhost' : upstream;
    this.#options = {
      // undici would take the name for TLS from the visitor's Host, and reconnect whenever that changes.
      // So every request gives one fixed name, and the connection uses the origin's own.
      connect: (options, done) =>
        connect({ ...options, servername }, (...result) => {
          if (result[1]) filterHeads(result[1]);
          done(...result);
        }),
      headersTimeout: proxy.response_timeout_ms,
      bodyTimeout: proxy.idle_timeout_ms,
      maxHeaderSize: MAX_RESPONSE_HEAD_BYTES,
    };
    this.pool = new Pool(this.#url, this.#options);
    this.relayed = new OriginPool(new URL(this.#url), { socketPath, servername, ca }, proxy);
    this.fresh = freshConnection(new URL(this.#url), { socketPath, servername, ca }, proxy);
  }

  static async open(settings: OriginSettings, proxy: NonNullable<Settings['proxy']>): Promise<Origin> {
    const ca = settings.upstream_tls?.ca;
    return new Origin(settings, proxy, ca ? await readAuthority(ca) : undefined);
  }

  close(): Promise<void> {
    this.relayed.destroy();
    return this.pool.destroy();
  }

  /** That connection and the visitor's end together. */
  signedIn(visitor: EventEmitter, client: string, authorization: string | undefined): Sender | undefined {
    let clients = this.#signedIn.get(visitor);
    const known = clients?.get(client);
    if (known || !signsInConnection(authorization)) return known;
    if (!clients) {
      clients = new LRUCache({ max: MAX_CLIENTS_ON_A_CONNECTION, dispose: (own) => void own.close().catch(() => {}) });
      this.#signedIn.set(visitor, clients);
      visitor.once('close', () => this.#signedIn.get(visitor)?.clear());
    }
    const own = new Client(this.#url, { ...this.#options, keepAliveTimeout: SIGNED_IN_IDLE_MS });
    clients.set(client, own);
    return own;
  }
}
