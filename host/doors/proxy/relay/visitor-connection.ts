import type { Socket } from 'node:net';
import { KEEP_ALIVE_MS } from '../../../transport/listen.js';
import { MAX_REQUEST_BYTES, type OrdinaryRequest, readOrdinary } from './ordinary.js';
import type { Line, RelayVisit } from './visit.js';
import { writeJoined } from './write.js';

/** A request that takes longer to come whole, or more reads, is not ordinary. Node's server has the limits for slow ones. */
const PATIENCE = { ms: 100, reads: 64 };
/** A client takes the time that we name from when it got the answer. */
const KEEP_ALIVE_MARGIN_MS = 1000;
/** While draining, how long a new connection has to send its first request. */
const FIRST_REQUEST_MS = 1000;
const NOTHING = Buffer.alloc(0);

/** What a connection has of the relay. */
export interface Listener {
  readonly clientTimeoutMs: number;
  readonly isDraining: boolean;
  /** Starts a request on its way. */
  serve(request: OrdinaryRequest): RelayVisit;
  /** Gives the socket, with all that is unread, to Node's server. */
  handOver(): void;
  forget(): void;
}

/** A visitor's connection, for as long as its requests are ordinary. They are served one after the other. */
export class VisitorConnection implements Line {
  readonly #socket: Socket;
  readonly #listener: Listener;
  #unread: Buffer = NOTHING;
  #visit: RelayVisit | undefined;
  #waiting: { timer: NodeJS.Timeout; reads: number } | undefined;
  #idleSince: number = performance.now();
  #isNew: boolean = true;
  readonly #events = Object.entries({
    data: (chunk: Buffer): void => this.#onData(chunk),
    drain: (): void => this.#next(),
    // As in Node's server, a visitor who has stopped sending has gone.
    end: (): void => this.#socket.destroySoon(),
    error: (): void => this.destroy(),
    timeout: (): void => void (this.#socket.writableLength > 0 ? this.destroy() : this.#socket.setTimeout(0)),
    close: (): void => {
      this.#leave();
      this.#visit?.onGone?.();
    },
  });

  constructor(socket: Socket, listener: Listener) {
    this.#socket = socket;
    this.#listener = listener;
    for (const [event, handler] of this.#events) socket.on(event, handler);
    socket.resume();
  }

  get isGone(): boolean {
    return !this.#socket.writable;
  }

  get isDraining(): boolean {
    return this.#listener.isDraining;
  }

  /** Closes it if it has been idle for too long. */
  check(now: number): void {
    if (this.#visit || this.#waiting) return;
    if (this.#socket.writableLength > 0) this.#idleSince = now;
    const [usual, draining] = this.#isNew
      ? [this.#listener.clientTimeoutMs, FIRST_REQUEST_MS]
      : [KEEP_ALIVE_MS + KEEP_ALIVE_MARGIN_MS, 0];
    if (now - this.#idleSince > (this.isDraining ? Math.min(usual, draining) : usual)) this.destroy();
  }

  write(before: string, bytes: Buffer | null, after: string): boolean {
    const socket = this.#socket;
    if (this.isGone) return true;
    const takesMore = writeJoined(socket, before, bytes, after);
    // Node's timer tells a slow reader from one who has stopped. Most answers leave at once, and need none.
    if (socket.writableLength > 0 && !socket.timeout) socket.setTimeout(this.#listener.clientTimeoutMs);
    return takesMore;
  }

  onceDrained(listener: () => void): void {
    this.#socket.once('drain', listener);
  }

  finish(keepsAlive: boolean): void {
    this.#visit = undefined;
    this.#idleSince = performance.now();
    if (keepsAlive) this.#next();
    else this.#socket.destroySoon();
  }

  destroy(): void {
    this.#socket.destroy();
  }

  #onData(chunk: Buffer): void {
    this.#unread = this.#unread.length > 0 ? Buffer.concat([this.#unread, chunk]) : chunk;
    // Up to here it reads on during a request, so as to notice when the visitor leaves.
    if (this.#unread.length > MAX_REQUEST_BYTES) this.#socket.pause();
    this.#next();
  }

  /** A visitor who does not read one answer gets no other. */
  #next(): void {
    const socket = this.#socket;
    if (this.#visit || this.#unread.length === 0 || this.isGone || socket.writableNeedDrain) return;
    const request = readOrdinary(this.#unread);
    if (request === 'incomplete') {
      this.#waiting ??= { timer: setTimeout(() => this.#handOver(), PATIENCE.ms), reads: 0 };
      if (++this.#waiting.reads < PATIENCE.reads) return;
    }
    if (typeof request === 'string') return void this.#handOver();
    this.#stopWaiting();
    this.#isNew = false;
    this.#unread = request.length < this.#unread.length ? this.#unread.subarray(request.length) : NOTHING;
    if (socket.isPaused() && this.#unread.length <= MAX_REQUEST_BYTES) socket.resume();
    this.#visit = this.#listener.serve(request);
  }

  #stopWaiting(): void {
    clearTimeout(this.#waiting?.timer);
    this.#waiting = undefined;
  }

  #leave(): void {
    this.#stopWaiting();
    this.#listener.forget();
  }

  #handOver(): void {
    const socket = this.#socket;
    if (this.isGone) return void this.destroy();
    this.#leave();
    socket.pause().setTimeout(0);
    for (const [event, handler] of this.#events) socket.off(event, handler);
    // In one piece, since Node's server reads past the stream from now on, and must have had all of this by then.
    socket.unshift(Buffer.concat([this.#unread, socket.read() ?? NOTHING]));
    this.#unread = NOTHING;
    this.#listener.handOver();
    socket.resume();
  }
}
