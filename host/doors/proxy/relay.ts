import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex, Writable } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Logger } from '../../base/logger.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import { rawHeaderMap } from '../../request/head.js';
import { page } from '../answers/page.js';
import { blocked, failed, type Refusal } from '../answers/refusal.js';
import { sendPage } from '../answers/send.js';
import { isSilent } from '../incoming.js';
import { relayed } from './buffers.js';
import { responseHeaders } from './headers.js';
import type { Sender } from './origin.js';
import { KNOWN_CODING, sendHead, sendInterim, sinkFor } from './response-head.js';

const TIMEOUTS = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];
/** How a kept-alive connection fails when the origin closes it just as we send. */
const CLOSED_UNDER_US = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const MAX_INTERIM = 16;
const CERTIFICATE_ERROR = /CERT|SIGNATURE|ISSUER/;
const CERTIFICATE_REMEDY = "Give the certificate's name and its authority in upstream_tls";
const ABANDONED = new Error('the response is no longer wanted');

export interface Upstream {
  log: Logger;
  /** Takes over both sockets after a 101. */
  tunnel(client: Duplex, origin: Duplex, headers: string[]): void;
}

/** Carries one request to the origin and its response back, with the response phase in between. */
export class Relay implements Dispatcher.DispatchHandler {
  readonly #upstream: Upstream;
  readonly #sender: Sender;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #exchange: Exchange;
  readonly #options: Dispatcher.DispatchOptions;
  #abort: ((error: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  /** What arrives while the response phase waits for I/O. */
  #held: (() => void)[] | undefined;
  #over: boolean = false;
  #mayRetry: boolean;
  #written: boolean = false;
  #interim: number = 0;
  #sink: Writable;

  constructor(
    upstream: Upstream,
    sender: Sender,
    request: IncomingMessage,
    response: ServerResponse,
    exchange: Exchange,
    options: Dispatcher.DispatchOptions,
  ) {
    this.#upstream = upstream;
    this.#sender = sender;
    this.#request = request;
    this.#sink = this.#response = response;
    this.#exchange = exchange;
    this.#options = options;
    this.#mayRetry = !options.body && SAFE_METHODS.includes(options.method);
  }

  start(): void {
    this.#response.on('close', () => this.#abandon());
    this.#response.on('timeout', () => this.#onSilence());
    this.#sender.dispatch(this.#options, this);
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#over) abort(ABANDONED);
    else this.#abort = abort;
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    const { list, sized, coding } = responseHeaders(status, raw);
    if (status < 200) {
      if (!this.#over && this.#interim++ < MAX_INTERIM) sendInterim(this.#response, status, list);
      return true;
    }
    this.#mayRetry = false;
    this.#resume = resume;
    const isEmpty = status === 204 || status === 304 || this.#options.method === 'HEAD';
    if (!isEmpty && !KNOWN_CODING.test(coding)) {
      this.onError(Object.assign(new Error(), { code: 'an unknown Transfer-Encoding' }));
      return false;
    }
    return this.#judge(status, list, () => {
      sendHead(this.#response, status, statusText, list);
      if (!isEmpty) this.#sink = sinkFor(this.#response, coding);
      // A stream's headers must not wait for its first event. Other bodies begin within this tick.
      // `flushHeaders` would encode them as UTF-8.
      if (!sized) process.nextTick(() => this.#written || this.#over || this.#response.write('', 'latin1'));
    });
  }

  onUpgrade(status: number, raw: Buffer[] | string[] | null, origin: Duplex): void {
    const headers = (raw ?? []).map((part) => part.toString('latin1'));
    origin.on('error', () => {});
    this.#abort = () => origin.destroy();
    this.#judge(status, headers, () => {
      this.#over = true;
      this.#upstream.tunnel(this.#request.socket, origin, headers);
    });
  }

  onBodySent(chunk: unknown): void {
    relayed((chunk as Buffer).length);
  }

  onData(chunk: Buffer): boolean {
    relayed(chunk.length);
    if (this.#held) return !this.#held.push(() => this.#sink.write(chunk));
    this.#written = true;
    if (this.#over || this.#sink.write(chunk)) return true;
    this.#sink.once('drain', this.#resume as () => void);
    return false;
  }

  onComplete(): void {
    if (this.#held) return void this.#held.push(() => this.onComplete());
    if (this.#over) return;
    this.#over = true;
    this.#sink.end();
  }

  onError(error: NodeJS.ErrnoException): void {
    if (this.#held) return void this.#held.push(() => this.onError(error));
    if (this.#over) return;
    const code = error.code ?? '';
    // These have no body, whatever length they give (RFC 9110 section 8.6).
    if (this.#response.headersSent && [204, 304].includes(this.#response.statusCode)) return void this.onComplete();
    if (this.#mayRetry && CLOSED_UNDER_US.includes(code)) {
      this.#mayRetry = false;
      return void setImmediate(() => this.#over || this.#sender.dispatch(this.#options, this));
    }
    if (this.#request.socket?.destroyed) return void this.#abandon();
    const details = { id: this.#exchange.event.id, error: code || error.name };
    const remedy = CERTIFICATE_ERROR.test(code) ? CERTIFICATE_REMEDY : undefined;
    this.#upstream.log.write('warn', 'the origin failed', { ...details, remedy });
    const reason = TIMEOUTS.includes(code)
      ? 'slow_origin'
      : code === 'UND_ERR_INVALID_ARG'
        ? 'malformed'
        : 'bad_origin';
    if (this.#response.headersSent) this.#response.destroy(error);
    else this.#refuse(failed(reason, this.#exchange));
  }

  /** Runs the response phase, and then `pass` unless it restricts. Returns whether the body may flow now. */
  #judge(status: number, headers: string[], pass: () => void): boolean {
    const exchange = this.#exchange;
    const act = (verdict: Verdict): void => {
      exchange.finish();
      if (this.#over) return;
      if (verdict.blocked) this.#refuse(blocked(exchange, verdict));
      else pass();
    };
    const verdict = exchange.respond(status, exchange.readsResponse ? rawHeaderMap(headers) : undefined);
    if (!(verdict instanceof Promise)) {
      act(verdict);
      return true;
    }
    const held: (() => void)[] = [];
    this.#held = held;
    verdict
      .then((settled) => {
        this.#held = undefined;
        act(settled);
        for (const step of held) if (!this.#over) step();
        if (!this.#over) this.#resume?.();
      })
      .catch(() => this.#response.destroy());
    return false;
  }

  #refuse(refusal: Refusal): void {
    this.#exchange.event.status ??= refusal.status;
    this.#abandon();
    if (!this.#request.complete) this.#response.shouldKeepAlive = false;
    sendPage(this.#response, page(refusal, this.#exchange));
  }

  #abandon(): void {
    if (!this.#held) this.#exchange.finish();
    if (this.#over) return;
    this.#over = true;
    this.#abort?.(ABANDONED);
  }

  /** Silence is the client's fault if it owes us body, or is not reading ours. The origin has time limits of its own. */
  #onSilence(): void {
    const socket = (this.#response as { stream?: Socket }).stream ?? this.#response.socket;
    const owesBody = isSilent(this.#request) && !this.#response.headersSent;
    if (owesBody || (socket?.writableLength ?? 0) > 0) this.#response.destroy();
    else socket?.setTimeout(socket.timeout ?? 0);
  }
}
