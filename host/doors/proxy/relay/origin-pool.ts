import net, { isIP, type OnReadOpts, type Socket } from 'node:net';
import tls from 'node:tls';
import { endOfTurn } from '../../../transport/turn.js';
import type { Outgoing, Receiver, Sender } from '../types.js';
import { OriginConnection, type Owner } from './origin-connection.js';

/** One sweep stands in for a timer on each request. */
export const SWEEP_MS = 100;

export interface Reach {
  socketPath: string | undefined;
  servername: string | undefined;
  ca: Buffer | undefined;
}

/** The relay's connections to one origin. */
export class OriginPool implements Sender, Owner {
  readonly timeouts: Owner['timeouts'];
  readonly #url: URL;
  readonly #reach: Reach;
  readonly #all = new Set<OriginConnection>();
  /** The one that was used last is used next, so that those which are not needed run out. */
  #idle: OriginConnection[] = [];
  #sweep: NodeJS.Timeout | undefined;
  #tlsSession: Buffer | undefined;

  constructor(url: URL, reach: Reach, timeouts: Owner['timeouts']) {
    this.#url = url;
    this.#reach = reach;
    this.timeouts = timeouts;
  }

  dispatch(request: Outgoing, receiver: Receiver): void {
    const now = performance.now();
    let connection = this.#idle.pop();
    while (connection && !connection.check(now)) connection = this.#idle.pop();
    if (!connection) {
      connection = new OriginConnection(this);
      this.#all.add(connection);
      this.#sweep ??= setInterval(() => this.#check(), SWEEP_MS).unref();
    }
    connection.send(request, receiver);
  }

  connect(onread: OnReadOpts, ready: () => void): Socket {
    const { socketPath, servername, ca } = this.#reach;
    if (socketPath) return net.connect({ path: socketPath, onread }, ready);
    const isSecure = this.#url.protocol === 'https:';
    const host = this.#url.hostname.replace(/[[\]]/g, '');
    const options = { host, port: Number(this.#url.port || (isSecure ? 443 : 80)), onread };
    const secure = { servername: servername ?? (isIP(host) ? undefined : host), ca, session: this.#tlsSession };
    const socket = isSecure
      ? tls.connect({ ...options, ...secure, ALPNProtocols: ['http/1.1'] }, ready).on('session', (session) => {
          this.#tlsSession = session;
        })
      : net.connect(options, ready);
    return socket.setNoDelay(true).setKeepAlive(true, 60_000);
  }

  /** It first sits out one poll for input, which shows whether the origin has closed it or sent more. */
  release(connection: OriginConnection): void {
    void endOfTurn()
      .then(endOfTurn)
      .then(() => this.#idle.push(connection));
  }

  forget(connection: OriginConnection): void {
    this.#all.delete(connection);
  }

  destroy(): void {
    for (const connection of this.#all) connection.close();
  }

  #check(): void {
    const now = performance.now();
    for (const connection of this.#all) connection.check(now);
    this.#idle = this.#idle.filter((connection) => this.#all.has(connection));
    if (this.#all.size > 0) return;
    clearInterval(this.#sweep);
    this.#sweep = undefined;
  }
}
