import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Socket } from 'node:net';
import { type Duplex, PassThrough } from 'node:stream';
import type { Exchange } from '../../judge/exchange.js';
import type { Judge } from '../../judge/judge.js';
import type { BodySource } from '../../request/body.js';
import type { Head } from '../../request/head.js';
import { splitTarget } from '../../request/url.js';
import { STREAM_PAUSE_MS } from '../admit.js';
import type { Page } from '../answers/page.js';
import { sendPage } from '../answers/send.js';
import { hasBody, headOfMessage, isSilent, peekBody } from '../incoming.js';
import { interimHead, joined, SAFE_STATUS_TEXT } from './headers.js';
import type { AnswerHead, Senders, Sink, Visit } from './types.js';
import { tunnel } from './websocket.js';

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

/** Drops what is left of a body that nobody will read, for a short while. */
function discardBody(request: IncomingMessage, socket: Socket): void {
  request.resume();
  if (!request.complete) setTimeout(() => request.complete || socket.destroy(), LINGER_MS).unref();
}

/** A request that Node's own server has read, over HTTP/1 or HTTP/2. */
export class NodeVisit implements Visit {
  readonly head: Head;
  readonly rawHeaders: string[];
  readonly body: BodySource | undefined;
  onGone: (() => void) | undefined;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #socket: Socket;
  /** For a WebSocket: how long its tunnel may be silent. */
  readonly #tunnelIdleMs: number | undefined;
  #isRouted: boolean = false;
  #isClosed: boolean = false;

  constructor(judge: Judge, request: IncomingMessage, response: ServerResponse, tunnelIdleMs?: number) {
    this.#request = request;
    this.#response = response;
    this.#socket = request.socket;
    this.#tunnelIdleMs = tunnelIdleMs;
    this.rawHeaders = request.rawHeaders;
    this.head = headOfMessage(judge, request);
    if (!this.head.url?.startsWith('/')) toOriginForm(this.head);
    if (hasBody(request, this.head.headers)) {
      this.body = (wait) => peekBody(request, wait);
      response.once('finish', () => discardBody(request, this.#socket));
    }
    response.on('close', () => {
      this.#isClosed = true;
      this.onGone?.();
    });
  }

  get isGone(): boolean {
    return this.#isClosed || this.#socket.destroyed;
  }

  get #stream(): Http2ServerResponse['stream'] | undefined {
    return (this.#request as unknown as Http2ServerRequest).stream;
  }

  async route(origin: Senders, { event, bodyLimit }: Exchange): Promise<Awaited<ReturnType<Visit['route']>>> {
    const [request, { headers, url }] = [this.#request, this.head];
    const own = origin.signedIn(this.#stream?.session ?? this.#socket, event.ip ?? '', headers.get('authorization'));
    const mayBeStream = (): boolean => Boolean(this.body) && !headers.has('content-length') && isSilent(request);
    // Where the body was inspected, it has had its time to begin.
    if (!own && bodyLimit === 0 && mayBeStream()) await peekBody(request, FIRST_CHUNK);
    const sender = url === '*' ? origin.fresh : (own ?? (mayBeStream() ? origin.fresh : origin.pool));
    // A body that has all come goes out in one write with its head.
    const isWhole = this.body && request.readableLength === Number(headers.get('content-length'));
    // undici destroys a body that the origin has answered without reading. The visitor must still get that answer.
    const body = isWhole ? request.read() : this.body && request.pipe(new PassThrough().on('error', () => {}));
    this.#isRouted = true;
    this.#response.on('timeout', () => this.#onSilence());
    return { sender, body: body ?? null, upgrade: this.#tunnelIdleMs === undefined ? undefined : 'websocket' };
  }

  /** Not to a visitor that speaks HTTP/1.0, nor while an earlier answer still has its connection. */
  sendInterim(status: number, headers: string[]): void {
    const stream = this.#stream;
    if (stream) stream.destroyed || stream.additionalHeaders({ ...joined(headers), ':status': status });
    else if (this.#request.httpVersionMinor > 0) this.#response.socket?.write(interimHead(status, headers), 'latin1');
  }

  sendHead({ status, statusText, headers }: AnswerHead): Sink {
    if (this.#stream) return this.#response.writeHead(status, joined(headers));
    return this.#response.writeHead(status, SAFE_STATUS_TEXT.test(statusText) ? statusText : undefined, headers);
  }

  sendPage(page: Page): void {
    if (this.#response.headersSent) return void this.destroy();
    // Part of the body has gone to the origin, and nobody will read the rest.
    if (this.#isRouted && !this.#request.complete) this.#response.shouldKeepAlive = false;
    sendPage(this.#response, page);
  }

  tunnel(origin: Duplex, headers: string[]): void {
    tunnel(this.#socket, origin, headers, this.#tunnelIdleMs as number);
  }

  destroy(): void {
    // With no error, HTTP/2 would end the stream as if it were whole.
    this.#response.destroy(new Error('the answer was cut short'));
  }

  /** Silence is the client's fault if it owes us body, or is not reading ours. The origin has time limits of its own. */
  #onSilence(): void {
    const socket = (this.#stream as Socket | undefined) ?? this.#response.socket;
    const owesBody = isSilent(this.#request) && !this.#response.headersSent;
    if (owesBody || (socket?.writableLength ?? 0) > 0) this.#response.destroy();
    else socket?.setTimeout(socket.timeout ?? 0);
  }
}
