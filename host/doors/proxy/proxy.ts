import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { Socket } from 'node:net';
import { messageOf } from '../../base/errors.js';
import { after } from '../../base/maybe.js';
import type { Settings } from '../../config/schema.js';
import type { Engine } from '../../engine/engine.js';
import type { Head } from '../../request/head.js';
import { splitTarget } from '../../request/url.js';
import { type Door, listenHttp } from '../../transport/listen.js';
import { type Admission, admit, STREAM_PAUSE_MS } from '../admit.js';
import { page } from '../answers/page.js';
import { failed } from '../answers/refusal.js';
import { sendPage } from '../answers/send.js';
import { hasBody, headOfMessage, isSilent, peekBody } from '../incoming.js';
import { requestHeaders } from './headers.js';
import type { Sender } from './origin.js';
import { openOrigins } from './origins.js';
import { Relay, type Upstream } from './relay.js';
import { responseOn, tunnel, WebSocketOnlyMessage } from './websocket.js';

/** After a refusal, this much more of a body is read and dropped, so that the client gets to see the answer. */
const LINGER_MS = 2000;
const FIRST_CHUNK = { bytes: 1, totalMs: STREAM_PAUSE_MS, pauseMs: STREAM_PAUSE_MS };

/** An absolute target overrides Host (RFC 9112 section 3.2.2). The origin gets the very request that we judge. */
function toOriginForm(head: Head): void {
  const { authority, rawPath, query } = splitTarget(head.url ?? '');
  if (!authority || !rawPath.startsWith('/')) return;
  head.headers.set('host', authority);
  head.url = query ? `${rawPath}?${query}` : rawPath;
}

/** A body that has all come goes out in one write with its head. */
function arrivedWhole(request: IncomingMessage, headers: Head['headers']): Buffer | undefined {
  return request.readableLength === Number(headers.get('content-length')) ? request.read() : undefined;
}

/** Drops what is left of a body that nobody will read, for a short while. */
function discardBody(request: IncomingMessage, socket: Socket): void {
  request.resume();
  if (!request.complete) setTimeout(() => request.complete || socket.destroy(), LINGER_MS).unref();
}

export async function openProxy(engine: Engine, settings: NonNullable<Settings['proxy']>): Promise<Door> {
  const origins = await openOrigins(settings);
  const upstream: Upstream = {
    log: engine.log,
    tunnel: (client, origin, headers) => tunnel(client, origin, headers, settings.idle_timeout_ms),
  };

  function forward(
    request: IncomingMessage,
    response: ServerResponse,
    admission: Admission,
    withBody: boolean,
    upgrade?: string,
  ): void {
    const { exchange, verdict, refusal } = admission;
    const { event } = exchange;
    const origin = origins.choose(event);
    if (refusal || !origin || request.socket.destroyed) {
      exchange.finish();
      if (refusal || !origin) sendPage(response, page(refusal ?? failed('no_origin', exchange), exchange));
      return;
    }
    const options = {
      method: request.method as string,
      path: exchange.event.head.url as string,
      headers: requestHeaders(request.rawHeaders, exchange, verdict),
      body: withBody ? (arrivedWhole(request, event.headers) ?? request) : null,
      upgrade,
      servername: 'origin',
    };
    const relay = (sender: Sender): void => new Relay(upstream, sender, request, response, exchange, options).start();
    const connection = (request as unknown as Http2ServerRequest).stream?.session ?? request.socket;
    if (options.path === '*') return void relay(origin.direct);
    const own = origin.signedIn(connection, event.ip ?? '', event.headers.get('authorization'));
    if (own || !withBody || event.headers.has('content-length') || !isSilent(request))
      return void relay(own ?? origin.pool);
    // Where the body was inspected, it has had its time to begin.
    after(exchange.bodyLimit > 0 ? undefined : peekBody(request, FIRST_CHUNK), () => {
      if (request.socket.destroyed) exchange.finish();
      else relay(isSilent(request) ? origin.direct : origin.pool);
    });
  }

  function handle(request: IncomingMessage, response: ServerResponse, upgrade?: string): void {
    const fail = (error: unknown): void => {
      engine.log.write('error', 'a request could not be handled', { error: messageOf(error) });
      if (response.headersSent) response.destroy();
      else sendPage(response, page(failed('internal')));
    };
    try {
      const head = headOfMessage(engine, request);
      const withBody = hasBody(request, head.headers);
      const { socket } = request;
      if (withBody) response.once('finish', () => discardBody(request, socket));
      if (!head.url?.startsWith('/')) toOriginForm(head);
      const admission = admit(engine, head, withBody ? (wait) => peekBody(request, wait) : undefined);
      if (admission instanceof Promise)
        admission.then((done) => forward(request, response, done, withBody, upgrade)).catch(fail);
      else forward(request, response, admission, withBody, upgrade);
    } catch (error) {
      fail(error);
    }
  }

  const upgraded = new Set<Socket>();
  const door = await listenHttp('[proxy]', engine.log, settings, handle, {
    IncomingMessage: WebSocketOnlyMessage,
    // An upload may take as long as it likes, so long as it keeps moving.
    requestTimeout: 0,
    takesProxyHeader: (peer) => engine.generation.client.trusts(peer),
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
      await origins.close();
    },
  };
}
