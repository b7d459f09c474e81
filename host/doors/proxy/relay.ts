import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Logger } from '../../base/logger.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import { rawHeaderMap } from '../../request/head.js';
import { page, sendPage } from '../answers.js';
import { isSilent } from '../incoming.js';
import { relayed } from './buffers.js';
import { responseHeaders } from './headers.js';

const TIMEOUTS = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];
/** How a kept-alive connection fails when the origin closes it just as we send. */
const CLOSED_UNDER_US = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const ABANDONED = new Error('the response is no longer wanted');

export interface Upstream {
  pool: Pick<Dispatcher, 'dispatch'>;
  log: Logger;
  /** Takes over both sockets after a 101. */
  tunnel(client: Duplex, origin: Duplex, headers: string[]): void;
}

/** Carries one request to the origin and its response back, with the response phase in between. */
export class Relay implements Dispatcher.DispatchHandler {
  readonly #upstream: Upstream;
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

  constructor(
    upstream: Upstream,
    request: IncomingMessage,
    response: ServerResponse,
    exchange: Exchange,
    options: Dispatcher.DispatchOptions,
  ) {
    this.#upstream = upstream;
    this.#request = request;
    this.#response = response;
    this.#exchange = exchange;
    this.#options = options;
    this.#mayRetry = !options.body && SAFE_METHODS.includes(options.method);
  }

  start(): void {
    this.#response.on('close', () => this.#abandon());
    this.#response.on('timeout', () => this.#onSilence());
    this.#upstream.pool.dispatch(this.#options, this);
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#over) abort(ABANDONED);
    else this.#abort = abort;
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    if (status < 200) return true;
    this.#mayRetry = false;
    this.#resume = resume;
    const { list, sized } = responseHeaders(raw);
    return this.#judge(status, list, () => {
      this.#response.writeHead(status, /^[\t\x20-\x7e]*$/.test(statusText) ? statusText : undefined, list);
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
    if (this.#held) return !this.#held.push(() => this.#response.write(chunk));
    this.#written = true;
    if (this.#over || this.#response.write(chunk)) return true;
    this.#response.once('drain', this.#resume as () => void);
    return false;
  }

  onComplete(): void {
    if (this.#held) return void this.#held.push(() => this.onComplete());
    if (this.#over) return;
    this.#over = true;
    this.#response.end();
  }

  onError(error: NodeJS.ErrnoException): void {
    if (this.#held) return void this.#held.push(() => this.onError(error));
    if (this.#over) return;
    const code = error.code ?? '';
    // A 304 may give the length of the body that it does not send (RFC 9110 section 8.6).
    if (code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH' && this.#exchange.event.status === 304)
      return void this.onComplete();
    if (this.#mayRetry && CLOSED_UNDER_US.includes(code)) {
      this.#mayRetry = false;
      return void setImmediate(() => this.#over || this.#upstream.pool.dispatch(this.#options, this));
    }
    if (this.#request.socket?.destroyed) return void this.#abandon();
    this.#upstream.log.write('warn', 'the origin failed', { id: this.#exchange.event.id, error: code || error.name });
    if (this.#response.headersSent) this.#response.destroy();
    else this.#refuse(TIMEOUTS.includes(code) ? 504 : code === 'UND_ERR_INVALID_ARG' ? 400 : 502);
  }

  /** Runs the response phase, and then `pass` unless it restricts. Returns whether the body may flow now. */
  #judge(status: number, headers: string[], pass: () => void): boolean {
    const exchange = this.#exchange;
    const act = (verdict: Verdict): void => {
      exchange.finish();
      if (this.#over) return;
      if (verdict.blocked) this.#refuse(403);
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

  #refuse(status: number): void {
    this.#exchange.event.status ??= status;
    this.#abandon();
    if (!this.#request.complete) this.#response.shouldKeepAlive = false;
    sendPage(this.#response, page(status, this.#exchange));
  }

  #abandon(): void {
    if (!this.#held) this.#exchange.finish();
    if (this.#over) return;
    this.#over = true;
    this.#abort?.(ABANDONED);
  }

  /** Silence is the client's fault if it owes us body, or is not reading ours. The origin has time limits of its own. */
  #onSilence(): void {
    const { socket } = this.#response;
    const owesBody = isSilent(this.#request) && !this.#response.headersSent;
    if (owesBody || (socket?.writableLength ?? 0) > 0) this.#response.destroy();
    else socket?.setTimeout(socket.timeout ?? 0);
  }
}
