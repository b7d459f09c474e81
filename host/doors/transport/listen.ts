import { once } from 'node:events';
import { createServer, type RequestListener, type Server, type ServerOptions } from 'node:http';
import type { AddressInfo } from 'node:net';
import { CredenceError, messageOf } from '../../base/errors.js';
import type { Address, Tls } from '../../config/values.js';
import { readBounded } from '../../system/files.js';

const MAX_HEAD_BYTES = 32_768;
const MAX_HEADERS = 1000;

/** An open door. */
export interface Door {
  url: string;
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

export async function readTls(name: string, tls: Tls): Promise<{ cert: Buffer; key: Buffer }> {
  const read = (key: keyof Tls): Promise<Buffer> =>
    readBounded(tls[key], 1).catch((error) => {
      throw new CredenceError('BAD_CONFIG', `${name} tls.${key} ${tls[key]}: ${messageOf(error)}`);
    });
  return { cert: await read('cert'), key: await read('key') };
}

export interface ListenOptions {
  listen: Address;
  tls?: Tls;
  client_timeout_ms?: number;
  max_connections?: number;
}

async function create(
  name: string,
  tls: Tls | undefined,
  options: ServerOptions,
  handler: RequestListener,
): Promise<Server> {
  if (!tls) return createServer(options, handler);
  const pair = await readTls(name, tls);
  try {
    return (await import('node:https')).createServer(
      { ...options, ...pair, handshakeTimeout: options.headersTimeout },
      handler,
    );
  } catch (error) {
    throw new CredenceError('BAD_CONFIG', `${name} tls: ${messageOf(error)}. Give a PEM certificate and its key`);
  }
}

/** An HTTP server with our limits on heads, silence and connections. */
export async function listenHttp(
  name: string,
  { listen, tls, client_timeout_ms: timeout = 30_000, max_connections = 16_384 }: ListenOptions,
  handler: RequestListener,
  extra: ServerOptions & { onServer?(server: Server): void } = {},
): Promise<Door> {
  let draining = false;
  const options: ServerOptions = {
    maxHeaderSize: MAX_HEAD_BYTES,
    headersTimeout: timeout,
    requestTimeout: timeout * 2,
    // Longer than the 60 s for which load balancers keep an idle connection, so that they close it first.
    keepAliveTimeout: 75_000,
    connectionsCheckingInterval: Math.min(timeout, 1000),
    ...extra,
  };
  const server = await create(name, tls, options, (request, response) => {
    if (draining) response.shouldKeepAlive = false;
    // Node drops headers past its own count without a word, and a detection would never see them.
    if (request.rawHeaders.length > 2 * MAX_HEADERS) response.writeHead(431, { connection: 'close' }).end();
    else handler(request, response);
  });
  server.maxHeadersCount = 2 * MAX_HEADERS;
  server.maxConnections = max_connections;
  server.timeout = timeout;
  extra.onServer?.(server);
  await once(server.listen({ ...listen, backlog: 4096 }), 'listening').catch((error) => {
    throw listenError(name, listen, error);
  });
  // Such as running out of file descriptors on accept, which passes.
  server.on('error', () => {});
  return {
    url: `${tls ? 'https' : 'http'}://${showAddress({ ...listen, port: (server.address() as AddressInfo).port })}`,
    async close(drainMs) {
      draining = true;
      const sweep = setInterval(() => server.closeIdleConnections(), 100);
      await new Promise((resolve) => {
        setTimeout(resolve, drainMs).unref();
        server.close(resolve);
      });
      clearInterval(sweep);
      server.closeAllConnections();
    },
  };
}
