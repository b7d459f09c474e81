import type { Duplex } from 'node:stream';
import { createUnzip } from 'node:zlib';
import type { Maybe } from '../../base/maybe.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import type { BodyWait, Prefix } from '../../request/body.js';
import { rawHeaderMap } from '../../request/head.js';
import { setInputTimeout } from '../../system/timers.js';
import { relayed } from './buffers.js';
import { responseHeaders } from './headers.js';
import type { AnswerHead, Outgoing, Receiver, Sender, Sink, Visit } from './types.js';

const MAX_INTERIM = 16;
/** Of a body that comes before its verdict, unless a detection reads more. Past this the origin waits. */
const MAX_HELD_BYTES = 65_536;
/** The transfer codings that we undo. Hardly any visitor could. */
const KNOWN_CODING = /^(?:|(?:x-)?gzip|deflate)$/;
const ABANDONED = new Error('the response is no longer wanted');
const NOTHING = Buffer.alloc(0);

const asText = (raw: Buffer[] | string[]): string[] =>
  typeof raw[0] === 'string' ? (raw as string[]) : raw.map((part) => part.toString('latin1'));

function unzipping(sink: Sink, fail: (error: Error) => void): Sink {
  const unzip = createUnzip();
  unzip.on('error', fail).on('end', () => sink.end(NOTHING));
  return unzip.on('data', (chunk) => {
    if (sink.write(chunk)) return;
    unzip.pause();
    sink.once('drain', () => unzip.resume());
  });
}

/** The origin's answer to one request. It holds the body until it is told to pass it on. */
export class Answer implements Receiver {
  head: AnswerHead | undefined;
  error: NodeJS.ErrnoException | undefined;
  readonly #visit: Visit;
  readonly #method: string;
  /** Called when the head has come, when there is as much of the body as is wanted, and at the end. */
  #notify: (answer: Answer) => void;
  #abort: ((error: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  #upgraded: Duplex | undefined;
  #coding: string = '';
  #interim: number = 0;
  #held: Buffer = NOTHING;
  /** Set while a detection waits for this much of the body. */
  #wanted: number = 0;
  #sink: Sink | undefined;
  #isBackedUp: boolean = false;
  #isOver: boolean = false;

  private constructor(visit: Visit, method: string, notify: (answer: Answer) => void) {
    this.#visit = visit;
    this.#method = method;
    this.#notify = notify;
  }

  /** Resolves once there is a head or an error, or the visitor has gone. */
  static to(request: Outgoing, sender: Sender, visit: Visit): Promise<Answer> {
    return new Promise((resolve) => {
      const answer = new Answer(visit, request.method, resolve);
      visit.onGone = () => answer.abandon();
      sender.dispatch(request, answer);
    });
  }

  judge(exchange: Exchange, { status, headers: raw, isEmpty }: AnswerHead): Maybe<Verdict> {
    const headers = rawHeaderMap(raw);
    if (this.#coding) headers.set('content-encoding', [headers.get('content-encoding') ?? [], this.#coding].join());
    return exchange.respond(status, headers, isEmpty ? undefined : (wait) => this.#peek(wait));
  }

  /** Settles once the origin has sent all, or has failed. */
  passTo(visit: Visit, head: AnswerHead): Maybe<unknown> {
    if (this.#upgraded) {
      this.#isOver = true;
      return visit.tunnel(this.#upgraded, head.headers);
    }
    const [held, sink] = [this.#held, visit.sendHead(head)];
    this.#held = NOTHING;
    this.#sink = this.#coding ? unzipping(sink, () => visit.destroy()) : sink;
    if (this.#isOver) return this.error ? this.#sink.write(held) : this.#sink.end(held);
    return new Promise((resolve) => {
      this.#notify = resolve;
      // A stream's head must not wait for its first event.
      if (this.#coding) sink.write(NOTHING);
      if (this.#write(held)) this.#resume?.();
    });
  }

  abandon(): void {
    if (this.#isOver) return;
    this.#end();
    this.#abort?.(ABANDONED);
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#isOver) abort(ABANDONED);
    else this.#abort = abort;
  }

  onBodySent(chunk: unknown): void {
    relayed((chunk as Buffer).length);
  }

  onHeaders(status: number, raw: Buffer[] | string[], resume: () => void, statusText: string): boolean {
    if (this.#isOver) return false;
    const { headers, isSized, coding } = responseHeaders(status, asText(raw));
    if (status === 101) return this.#refuse('an upgrade that nobody asked for');
    if (status < 200) {
      if (this.#interim++ < MAX_INTERIM) this.#visit.sendInterim(status, headers);
      return true;
    }
    const isEmpty = status === 204 || status === 304 || this.#method === 'HEAD';
    if (!isEmpty && !KNOWN_CODING.test(coding)) return this.#refuse('an unknown Transfer-Encoding');
    this.head = { status, statusText, headers, isSized, isEmpty };
    this.#coding = isEmpty ? '' : coding;
    this.#resume = resume;
    this.#notify(this);
    return true;
  }

  onUpgrade(status: number, raw: Buffer[] | string[] | null, origin: Duplex): void {
    this.#upgraded = origin.on('error', () => {});
    this.head = { status, statusText: '', headers: asText(raw ?? []), isSized: false, isEmpty: true };
    this.#abort = () => origin.destroy();
    this.#notify(this);
  }

  onData(chunk: Buffer): boolean {
    relayed(chunk.length);
    if (this.#isOver) return true;
    if (this.#sink) return this.#write(chunk);
    this.#held = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    if (this.#wanted > 0 && this.#held.length >= this.#wanted) this.#notify(this);
    return this.#held.length < Math.max(MAX_HELD_BYTES, this.#wanted);
  }

  onComplete(): void {
    if (this.#isOver) return;
    this.#end();
    this.#sink?.end(NOTHING);
  }

  onError(error: NodeJS.ErrnoException): void {
    // These have no body, whatever length they give (RFC 9110 section 8.6).
    if (this.head?.isEmpty) return void this.onComplete();
    if (this.#isOver) return;
    this.error = error;
    this.#end();
  }

  /** The start of the body, which stays held. */
  async #peek({ bytes, totalMs }: BodyWait): Promise<Prefix> {
    if (!this.#isOver && this.#held.length < bytes) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise((resolve) => {
        this.#notify = resolve;
        this.#wanted = bytes;
        timer = setInputTimeout(() => resolve(undefined), totalMs);
        if (this.#held.length >= MAX_HELD_BYTES) this.#resume?.();
      });
      clearTimeout(timer);
      this.#wanted = 0;
    }
    return { bytes: this.#held.subarray(0, bytes), complete: this.#isOver && !this.error && this.#held.length < bytes };
  }

  #refuse(code: string): false {
    this.error = Object.assign(new Error(), { code });
    this.abandon();
    return false;
  }

  #end(): void {
    this.#isOver = true;
    this.#notify(this);
  }

  #write(chunk: Buffer): boolean {
    const sink = this.#sink as Sink;
    if (sink.write(chunk)) return true;
    if (this.#isBackedUp) return false;
    this.#isBackedUp = true;
    sink.once('drain', () => {
      this.#isBackedUp = false;
      // By then the connection may be another request's.
      if (!this.#isOver) this.#resume?.();
    });
    return false;
  }
}
