// Node's server and undici cost several times what judging does. So the relay reads ordinary HTTP/1.1 requests straight
// from their sockets. At the first request that is anything else, the connection goes to Node's server for good.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type TLSSocket, Server as TlsServer } from 'node:tls';
import type { Judge } from '../../../judge/judge.js';
import { peerOfSocket } from '../../../request/client.js';
import { schemeOf } from '../../incoming.js';
import { signsInConnection } from '../headers.js';
import type { Visit } from '../types.js';
import { SWEEP_MS } from './origin-pool.js';
import { RelayVisit } from './visit.js';
import { VisitorConnection } from './visitor-connection.js';

/** After this many requests in a row with no body, a connection that was handed over is asked to close. */
const REQUESTS_TO_RETURN = 100;

export class Relay {
  readonly #judge: Judge;
  readonly #clientTimeoutMs: number;
  readonly #carry: (visit: Visit) => void;
  readonly #connections = new Set<VisitorConnection>();
  /** For each connection that was handed over: its requests in a row with no body. */
  readonly #handedOver = new WeakMap<Socket, number>();
  readonly #sweep = setInterval(() => this.#check(), SWEEP_MS).unref();
  #isDraining: boolean = false;

  constructor(judge: Judge, clientTimeoutMs: number, carry: (visit: Visit) => void) {
    this.#judge = judge;
    this.#clientTimeoutMs = clientTimeoutMs;
    this.#carry = carry;
  }

  /** Takes the server's HTTP/1 connections before it reads them. */
  attach(server: Server): void {
    const event = server instanceof TlsServer ? 'secureConnection' : 'connection';
    const [serveByNode] = server.listeners(event);
    server.removeAllListeners(event).on(event, (socket: TLSSocket) => {
      const pass = (): void => void serveByNode?.call(server, socket);
      if (socket.alpnProtocol === 'h2') pass();
      else this.#take(socket, pass);
    });
  }

  /**
   * Sees each request that Node's server reads, and gives whether to serve it. A balancer keeps its connections for hours,
   * and one upload on each would leave the relay with nothing to do, so some answers close theirs.
   */
  admits({ socket, headers }: IncomingMessage, response: ServerResponse): boolean {
    const run = this.#handedOver.get(socket);
    if (run === undefined) return true;
    // It could get no answer, and its client will send it again.
    if (run >= REQUESTS_TO_RETURN) return false;
    const hasBody = Number(headers['content-length']) > 0 || 'transfer-encoding' in headers;
    const isPipelined = !response.socket;
    if (isPipelined || signsInConnection(headers.authorization)) this.#handedOver.delete(socket);
    else this.#handedOver.set(socket, hasBody ? 0 : run + 1);
    if (this.#handedOver.get(socket) === REQUESTS_TO_RETURN) response.shouldKeepAlive = false;
    return true;
  }

  /** From now on each connection closes once it is idle. */
  drain(): void {
    this.#isDraining = true;
  }

  close(): void {
    clearInterval(this.#sweep);
    for (const connection of this.#connections) connection.destroy();
  }

  #take(socket: TLSSocket, pass: () => void): void {
    const peer = peerOfSocket(socket);
    const relay = this;
    const connection: VisitorConnection = new VisitorConnection(socket, {
      clientTimeoutMs: this.#clientTimeoutMs,
      get isDraining() {
        return relay.#isDraining;
      },
      serve: (request) => {
        const { method, url, headers } = request;
        const scheme = schemeOf(this.#judge, headers, peer, socket);
        const visit = new RelayVisit(connection, { method, url, scheme, headers, peer }, request);
        this.#judge.stats.events.relayed++;
        this.#carry(visit);
        return visit;
      },
      handOver: () => {
        this.#handedOver.set(socket, 0);
        pass();
      },
      forget: () => this.#connections.delete(connection),
    });
    this.#connections.add(connection);
  }

  #check(): void {
    const now = performance.now();
    for (const connection of this.#connections) connection.check(now);
  }
}
