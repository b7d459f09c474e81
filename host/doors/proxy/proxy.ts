import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { buildConnector, Pool } from 'undici';
import { messageOf } from '../../base/errors.js';
import { after } from '../../base/maybe.js';
import type { Settings } from '../../config/schema.js';
import type { Engine } from '../../deploy/engine.js';
import type { Head } from '../../request/head.js';
import { splitTarget } from '../../request/url.js';
import { type Admission, admit, STREAM_PAUSE_MS } from '../admit.js';
import { page, sendPage } from '../answers.js';
import { hasBody, headOfMessage, isSilent, peekBody } from '../incoming.js';
import { type Door, listenHttp } from '../transport/listen.js';
import { headFirstDispatcher } from './head-first.js';
import { MAX_RESPONSE_HEAD_BYTES, requestHeaders } from './headers.js';
import { Relay, type Upstream } from './relay.js';
import { responseOn, tunnel, WebSocketOnlyMessage } from './websocket.js';

/** After a refusal, this much more of a body is read and dropped, so that the client gets to see the answer. */
const LINGER_MS = 2000;
const FIRST_CHUNK = { bytes: 1, totalMs: STREAM_PAUSE_MS, pauseMs: STREAM_PAUSE_MS };

/** Makes the request that we judge the very one that the origin gets. Returns false if it is ambiguous. */
function normalize(head: Head): boolean {
  if (!head.url?.startsWith('/')) {
    const { authority, rawPath, query } = splitTarget(head.url ?? '');
    if (!authority || !rawPath.startsWith('/')) return false;
    // RFC 9112 section 3.2.2: an absolute target overrides Host.
    head.headers.set('host', authority);
    head.url = query ? `${rawPath}?${query}` : rawPath;
  }
  const coding = head.headers.get('transfer-encoding');
  return !head.headers.get('host')?.includes(',') && (coding === undefined || coding.toLowerCase() === 'chunked');
}

/** Drops what is left of a body that nobody will read, for a short while. */
function discardBody(request: IncomingMessage, socket: Socket): void {
  request.resume();
  if (!request.complete) setTimeout(() => request.complete || socket.destroy(), LINGER_MS).unref();
}

export async function openProxy(engine: Engine, settings: NonNullable<Settings['proxy']>): Promise<Door> {
  const connect = buildConnector({ timeout: settings.connect_timeout_ms });
  const pool = new Pool(settings.upstream, {
    // undici would take the name for TLS from the visitor's Host, and reconnect whenever that changes.
    // So every request gives one fixed name, and the connection uses the upstream's own.
    connect: (options, done) => connect({ ...options, servername: undefined }, done),
    headersTimeout: settings.response_timeout_ms,
    bodyTimeout: settings.idle_timeout_ms,
    maxHeaderSize: MAX_RESPONSE_HEAD_BYTES,
  });
  const upstream: Upstream = {
    pool,
    log: engine.log,
    tunnel: (client, origin, headers) => tunnel(client, origin, headers, settings.idle_timeout_ms),
  };
  const headFirst: Upstream = { ...upstream, pool: headFirstDispatcher(settings) };

  function forward(
    request: IncomingMessage,
    response: ServerResponse,
    admission: Admission,
    withBody: boolean,
    upgrade?: string,
  ): void {
    const { exchange, verdict, refusal } = admission;
    if (refusal || request.socket.destroyed) {
      exchange.finish();
      if (refusal) sendPage(response, page(refusal, exchange));
      return;
    }
    const options = {
      method: request.method as string,
      path: exchange.event.head.url as string,
      headers: requestHeaders(request.rawHeaders, exchange, verdict),
      body: withBody ? request : null,
      upgrade,
      servername: 'origin',
    };
    const relay = (through: Upstream): void => new Relay(through, request, response, exchange, options).start();
    if (!withBody || exchange.event.headers.has('content-length') || !isSilent(request)) return void relay(upstream);
    // Where the body was inspected, it has had its time to begin.
    after(exchange.bodyLimit > 0 ? undefined : peekBody(request, FIRST_CHUNK), () => {
      if (request.socket.destroyed) exchange.finish();
      else relay(isSilent(request) ? headFirst : upstream);
    });
  }

  function handle(request: IncomingMessage, response: ServerResponse, upgrade?: string): void {
    const fail = (error: unknown): void => {
      engine.log.write('error', 'a request could not be handled', { error: messageOf(error) });
      if (response.headersSent) response.destroy();
      else sendPage(response, page(500));
    };
    try {
      const head = headOfMessage(engine, request);
      const withBody = hasBody(request, head.headers);
      const { socket } = request;
      if (withBody) response.once('finish', () => discardBody(request, socket));
      if (!normalize(head)) return void sendPage(response, page(400));
      const admission = admit(engine, head, withBody ? (wait) => peekBody(request, wait) : undefined);
      if (admission instanceof Promise)
        admission.then((done) => forward(request, response, done, withBody, upgrade)).catch(fail);
      else forward(request, response, admission, withBody, upgrade);
    } catch (error) {
      fail(error);
    }
  }

  const upgraded = new Set<Socket>();
  const door = await listenHttp('[proxy]', settings, handle, {
    IncomingMessage: WebSocketOnlyMessage,
    // An upload may take as long as it likes, so long as it keeps moving.
    requestTimeout: 0,
    onServer: (server) =>
      server.on('upgrade', (request: IncomingMessage, socket: Socket, early: Buffer) => {
        // An upgrade that is pipelined behind another request has no way to be answered.
        if ((socket as { _httpMessage?: unknown })._httpMessage) return void socket.destroy();
        upgraded.add(socket.once('close', () => upgraded.delete(socket)));
        if (early.length > 0) socket.unshift(early);
        handle(request, responseOn(request, socket), 'websocket');
      }),
  });
  return {
    url: door.url,
    async close(drainMs) {
      await door.close(drainMs);
      for (const socket of upgraded) socket.destroy();
      await pool.destroy();
    },
  };
}
