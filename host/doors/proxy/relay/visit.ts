import { STATUS_CODES } from 'node:http';
import type { BodySource } from '../../../request/body.js';
import type { Head } from '../../../request/head.js';
import { KEEP_ALIVE_MS } from '../../../transport/listen.js';
import { type Page, TITLES } from '../../answers/page.js';
import { headerIn, headerLines, interimHead, SAFE_STATUS_TEXT } from '../headers.js';
import type { AnswerHead, Senders, Sink, Visit } from '../types.js';
import type { OrdinaryRequest } from './ordinary.js';

const KEEP_ALIVE = `Connection: keep-alive\r\nKeep-Alive: timeout=${KEEP_ALIVE_MS / 1000}\r\n`;
const LAST_CHUNK = '0\r\n\r\n';

/** What a visit has of its connection. */
export interface Line {
  readonly isGone: boolean;
  readonly isDraining: boolean;
  /** Returns whether it takes more. */
  write(before: string, bytes: Buffer | null, after: string): boolean;
  onceDrained(listener: () => void): void;
  /** The answer has all been written. */
  finish(keepsAlive: boolean): void;
  destroy(): void;
}

/** A request that the relay has read whole. It frames the answer as Node's server would. */
export class RelayVisit implements Visit, Sink {
  readonly head: Head;
  readonly rawHeaders: string[];
  readonly body: BodySource | undefined;
  onGone: (() => void) | undefined;
  readonly #line: Line;
  readonly #content: Buffer | null;
  #keepsAlive: boolean;
  /** The answer's head goes out with the first of its body. */
  #unsent: string = '';
  #framing: 'none' | 'length' | 'chunks' | undefined;
  #hasEnded: boolean = false;

  constructor(line: Line, head: Head, { rawHeaders, body, keepsAlive }: OrdinaryRequest) {
    this.#line = line;
    this.head = head;
    this.rawHeaders = rawHeaders;
    this.#content = body;
    this.#keepsAlive = keepsAlive;
    this.body = body ? ({ bytes }) => ({ bytes: body.subarray(0, bytes), complete: body.length < bytes }) : undefined;
  }

  get isGone(): boolean {
    return this.#line.isGone;
  }

  route(origin: Senders): ReturnType<Visit['route']> {
    return { sender: origin.relayed, body: this.#content, upgrade: undefined };
  }

  sendInterim(status: number, headers: string[]): void {
    this.#line.write(interimHead(status, headers), null, '');
  }

  sendHead({ status, statusText, headers, isSized, isEmpty }: AnswerHead): Sink {
    const text = SAFE_STATUS_TEXT.test(statusText) ? statusText : (STATUS_CODES[status] ?? 'unknown');
    const date = headerIn(headers, 'date') === undefined ? `Date: ${new Date().toUTCString()}\r\n` : '';
    const lines = `HTTP/1.1 ${status} ${text}\r\n${headerLines(headers)}${date}`;
    this.#keepsAlive &&= !this.#line.isDraining;
    this.#framing = isEmpty ? 'none' : isSized ? 'length' : 'chunks';
    const coding = this.#framing === 'chunks' ? 'Transfer-Encoding: chunked\r\n' : '';
    this.#unsent = `${lines}${this.#keepsAlive ? KEEP_ALIVE : 'Connection: close\r\n'}${coding}\r\n`;
    return this;
  }

  sendPage({ status, headers, body }: Page): void {
    if (this.#framing) return void this.destroy();
    const [statusText, isEmpty] = [TITLES[status] ?? '', this.head.method === 'HEAD'];
    this.sendHead({ status, statusText, headers: Object.entries(headers).flat(), isSized: true, isEmpty });
    this.end(Buffer.from(body));
  }

  tunnel(): never {
    throw new Error('the relay takes no upgrade');
  }

  destroy(): void {
    this.#line.destroy();
  }

  write(chunk: Buffer): boolean {
    return this.#send(chunk, '');
  }

  end(last: Buffer): void {
    if (this.#hasEnded) return;
    this.#send(last, this.#framing === 'chunks' ? LAST_CHUNK : '');
    this.#hasEnded = true;
    this.#line.finish(this.#keepsAlive);
  }

  once(_: 'drain', listener: () => void): void {
    this.#line.onceDrained(listener);
  }

  #send(chunk: Buffer, after: string): boolean {
    // The connection is the next request's by now.
    if (this.#hasEnded) return true;
    const before = this.#unsent;
    this.#unsent = '';
    if (chunk.length === 0 || this.#framing === 'none')
      return !(before || after) || this.#line.write(before, null, after);
    if (this.#framing === 'length') return this.#line.write(before, chunk, after);
    return this.#line.write(`${before}${chunk.length.toString(16)}\r\n`, chunk, `\r\n${after}`);
  }
}
