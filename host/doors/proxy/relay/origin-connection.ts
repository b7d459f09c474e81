import type { OnReadOpts, Socket } from 'node:net';
import { headerIn, headerLines } from '../headers.js';
import type { Outgoing, Receiver } from '../types.js';
import { AnswerParser, type ParsedHead, READ_BYTES } from './answer-parser.js';
import { METHODS_WITH_BODY } from './ordinary.js';
import { writeJoined } from './write.js';

/** As in undici: how long an idle connection is kept, and how far short of the time that the origin names. */
const IDLE_MS = { usual: 4000, margin: 2000, most: 600_000 };
/** Every connection reads into this, and copies out what it keeps. */
const shared = Buffer.alloc(READ_BYTES);

/** What a connection has of its pool. */
export interface Owner {
  timeouts: { connect_timeout_ms: number; response_timeout_ms: number; idle_timeout_ms: number };
  /** Calls `ready` once the socket is connected, and over TLS, once the origin's certificate is checked. */
  connect(onread: OnReadOpts, ready: () => void): Socket;
  release(connection: OriginConnection): void;
  forget(connection: OriginConnection): void;
}

const errorOf = (code: string): NodeJS.ErrnoException => Object.assign(new Error(code), { code });

/** The length is that of the body which follows, whatever the visitor said. */
function headOf({ method, path, headers }: Outgoing, body: Buffer | null): string {
  const kept = headers.filter((_, at) => !/^content-length$/i.test(headers[at - (at % 2)] as string));
  const length = body || METHODS_WITH_BODY.includes(method) ? `content-length: ${body?.length ?? 0}\r\n` : '';
  const connection = method === 'HEAD' ? 'close' : 'keep-alive';
  return `${method} ${path} HTTP/1.1\r\n${headerLines(kept)}connection: ${connection}\r\n${length}\r\n`;
}

/** For how long a connection may wait for another request after this answer. */
function idleMsAfter({ status, headers, keepsAlive }: ParsedHead): number {
  // An origin that gives these a length may send a body, which would pass for the next answer.
  const mayHaveBody =
    (status === 204 || status === 304) &&
    (Number(headerIn(headers, 'content-length')) > 0 || headerIn(headers, 'transfer-encoding') !== undefined);
  if (!keepsAlive || mayHaveBody) return 0;
  const seconds = /timeout=(\d+)/.exec(headerIn(headers, 'keep-alive') ?? '')?.[1];
  return seconds ? Math.min(Number(seconds) * 1000 - IDLE_MS.margin, IDLE_MS.most) : IDLE_MS.usual;
}

/** One connection to an origin. It carries one request at a time, and is closed at the least doubt of where it stands. */
export class OriginConnection {
  readonly #owner: Owner;
  readonly #socket: Socket;
  readonly #parser = new AnswerParser();
  #receiver: Receiver | undefined;
  /** The request, until the socket is ready for it. */
  #unsent: (() => void) | undefined;
  #isReady: boolean = false;
  #isForHead: boolean = false;
  #isPaused: boolean = false;
  #isClosed: boolean = false;
  #idleMs: number = 0;
  #deadline: number = 0;
  #lateness: string = '';

  constructor(owner: Owner) {
    this.#owner = owner;
    const callback = (length: number): boolean => {
      this.#read(shared.subarray(0, length));
      return !this.#isPaused;
    };
    this.#socket = owner.connect({ buffer: shared, callback }, () => {
      this.#isReady = true;
      this.#unsent?.();
      this.#unsent = undefined;
    });
    this.#socket.on('end', () => this.#onEnd('UND_ERR_SOCKET')).on('close', () => this.close());
    // An origin that closes with some of our request unread resets the connection.
    this.#socket.on('error', ({ code = 'UND_ERR_SOCKET' }: NodeJS.ErrnoException) =>
      code === 'ECONNRESET' ? this.#onEnd(code) : this.close(code),
    );
    this.#allow(owner.timeouts.connect_timeout_ms, 'UND_ERR_CONNECT_TIMEOUT');
  }

  /** Closes it if it has waited too long, and returns whether it is still open. */
  check(now: number): boolean {
    if (now > this.#deadline && !this.#isPaused) this.close(this.#lateness);
    return !this.#isClosed;
  }

  send(request: Outgoing, receiver: Receiver): void {
    const body = request.body as Buffer | null;
    const head = headOf(request, body);
    const write = (): void => {
      this.#allow(this.#owner.timeouts.response_timeout_ms, 'UND_ERR_HEADERS_TIMEOUT');
      writeJoined(this.#socket, head, body, '');
    };
    this.#receiver = receiver;
    this.#isForHead = request.method === 'HEAD';
    receiver.onConnect(() => this.#receiver === receiver && this.close());
    if (this.#isReady) write();
    else this.#unsent = write;
  }

  /** A request that it carries fails with this code. */
  close(code: string = 'UND_ERR_SOCKET'): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#socket.destroy();
    this.#parser.free();
    this.#owner.forget(this);
    this.#takeReceiver()?.onError(errorOf(code));
  }

  #allow(ms: number, lateness: string): void {
    this.#deadline = performance.now() + ms;
    this.#lateness = lateness;
  }

  #takeReceiver(): Receiver | undefined {
    const receiver = this.#receiver;
    this.#receiver = undefined;
    return receiver;
  }

  #read(bytes: Buffer): void {
    const receiver = this.#receiver;
    // Nobody has asked for these bytes.
    if (!receiver || !this.#isReady) return void this.close();
    const { heads, body, end, fault } = this.#parser.read(bytes, this.#isForHead);
    const { response_timeout_ms, idle_timeout_ms } = this.#owner.timeouts;
    for (const head of heads) {
      if (head.status < 200) this.#allow(response_timeout_ms, 'UND_ERR_HEADERS_TIMEOUT');
      else {
        this.#idleMs = this.#isForHead ? 0 : idleMsAfter(head);
        this.#allow(idle_timeout_ms, 'UND_ERR_BODY_TIMEOUT');
      }
      // No request of the relay's waits for a 100.
      if (head.status !== 100) receiver.onHeaders(head.status, head.headers, () => this.#resume(), head.statusText);
    }
    if (body && !end) this.#allow(idle_timeout_ms, 'UND_ERR_BODY_TIMEOUT');
    if (body && !receiver.onData(body)) this.#isPaused = true;
    if (fault) this.close(fault);
    else if (end && !this.#isClosed) this.#complete(end === 'clean');
  }

  #resume(): void {
    if (!this.#isPaused || this.#isClosed) return;
    this.#isPaused = false;
    this.#allow(this.#owner.timeouts.idle_timeout_ms, 'UND_ERR_BODY_TIMEOUT');
    this.#socket.resume();
  }

  #complete(isClean: boolean): void {
    this.#takeReceiver()?.onComplete();
    // An origin that answers before it has all of a request may not read the rest.
    if (!isClean || this.#idleMs <= 0 || this.#socket.writableLength > 0) return void this.close();
    this.#resume();
    this.#allow(this.#idleMs, '');
    this.#owner.release(this);
  }

  #onEnd(code: string): void {
    if (!this.#isClosed && this.#parser.endsAtClose()) this.#complete(false);
    else this.close(code);
  }
}
