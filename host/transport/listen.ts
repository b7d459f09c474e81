import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerOptions } from 'node:http';
import type { AddressInfo } from 'node:net';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Address, Tls } from '../config/values.js';
import { MAX_HEAD_BYTES, MAX_HEADERS } from '../request/head.js';
import { acceptProxyHeaders } from './proxy-protocol.js';
import { Certificate } from './tls.js';

/** Longer than the 60 s for which load balancers keep an idle connection, so that they close it first. */
export const KEEP_ALIVE_MS = 75_000;

/** An open door. */
export interface Door {
  url: string;
  /** For a door that answers health checks itself. */
  setReady?(isReady: boolean): void;
  /** Stops accepting, lets requests under way end, and cuts off those that outlast the time. */
  close(drainMs: number): Promise<void>;
}

export function showAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function listenError(name: string, address: Address, error: unknown): CredenceError {
  const reason = /EADDRINUSE/.test(messageOf(error)) ? 'the port is in use' : messageOf(error);
  return new CredenceError(
    'LISTEN_FAILED',
    `${name} cannot listen on ${showAddress(address)}: ${reason}. Change its \`listen\`, or free the port`,
  );
}

export interface ListenOptions {
  listen: Address;
  tls?: Tls;
  /** With `tls`. */
  http2?: boolean;
  client_timeout_ms?: number;
  max_connections?: number;
}

/** An HTTP server with our limits on heads, silence and connections. */
export async function listenHttp(
  name: string,
  log: Logger,
  { listen, tls, http2, client_timeout_ms: timeout = 30_000, max_connections = 16_384 }: ListenOptions,
  handler: RequestListener,
  extra: ServerOptions & { onServer?(server: Server): void; takesProxyHeader?(peer: string | undefined): boolean } = {},
): Promise<Door> {
  let draining = false;
  const options: ServerOptions = {
    maxHeaderSize: MAX_HEAD_BYTES,
    headersTimeout: timeout,
    requestTimeout: timeout * 2,
    keepAliveTimeout: KEEP_ALIVE_MS,
    connectionsCheckingInterval: Math.min(timeout, 1000),
    ...extra,
  };
  const listener: RequestListener = (request, response) => {
    if (draining) response.shouldKeepAlive = false;
    handler(request, response);
  };
  const certificate = tls && (await Certificate.open(name, tls));
  const secure =
    certificate &&
    (await import('node:https')).createServer(
      {
        ...options,
        ...certificate.pair,
        handshakeTimeout: timeout,
        ALPNProtocols: [...(http2 ? ['h2'] : []), 'http/1.1'],
      },
      listener,
    );
  const server: Server = secure ?? createServer(options, listener);
  const limits = { headBytes: MAX_HEAD_BYTES, headers: MAX_HEADERS, silenceMs: timeout };
  const sessions = secure && http2 ? (await import('./http2.js')).addHttp2(secure, handler, limits) : [];
  // Node drops headers past this without a word. So it is above our limit, and such a request is refused.
  server.maxHeadersCount = 2 * MAX_HEADERS;
  server.maxConnections = max_connections;
  server.timeout = timeout;
  extra.onServer?.(server);
  const silent = extra.takesProxyHeader ? acceptProxyHeaders(server, extra.takesProxyHeader, timeout, log) : [];
  await once(server.listen({ ...listen, backlog: 4096 }), 'listening').catch((error) => {
    throw listenError(name, listen, error);
  });
  // Such as running out of file descriptors on accept, which passes.
  server.on('error', () => {});
  certificate?.follow(log, (pair) => secure?.setSecureContext(pair));
  return {
    url: `${tls ? 'https' : 'http'}://${showAddress({ ...listen, port: (server.address() as AddressInfo).port })}`,
    async close(drainMs) {
      draining = true;
      certificate?.close();
      const sweep = setInterval(() => {
        server.closeIdleConnections();
        for (const session of sessions) session.close();
        for (const socket of silent) socket.destroy();
      }, 100);
      await new Promise((resolve) => {
        setTimeout(resolve, drainMs).unref();
        server.close(resolve);
      });
      clearInterval(sweep);
      server.closeAllConnections();
      for (const session of sessions) session.destroy();
    },
  };
}
