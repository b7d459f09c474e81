import type { ServerResponse } from 'node:http';
import type { BodyWait, Prefix } from '../../request/body.js';
import { type HeaderMap, headerMap, rawHeaderMap } from '../../request/head.js';
import type { HeadersInput } from '../../request/types.js';
import { type Page, TITLES } from '../answers/page.js';

/** `flush` is added by compressing middleware. */
const METHODS = ['writeHead', 'flushHeaders', 'write', 'end', 'flush'] as const;
const HEADER_METHODS = ['setHeader', 'setHeaders', 'appendHeader', 'removeHeader'];
type Method = (typeof METHODS)[number];
type Call = (...values: unknown[]) => unknown;

/** Replaces a method, if the response has it, and gives the old one. A wrapper stays, since other middleware may wrap it in turn. */
function wrap(response: ServerResponse, name: string, wrapper: (own: Call, values: unknown[]) => unknown): Call {
  const own: Call = Reflect.get(response, name)?.bind(response);
  if (own) Reflect.set(response, name, (...values: unknown[]) => wrapper(own, values));
  return own;
}

/** The headers of a response, given the arguments of its `writeHead`. `getHeaders` may lack those, as Fastify's. */
export function headersOf(response: ServerResponse, values: unknown[]): HeaderMap {
  const given = values.find((value) => typeof value === 'object');
  const isFlat = Array.isArray(given) && !Array.isArray(given[0]);
  const last = isFlat ? rawHeaderMap(given as string[]) : headerMap((given ?? {}) as HeadersInput);
  const headers = headerMap(response.getHeaders());
  for (const [name, value] of last) headers.set(name, value);
  return Object.assign(headers, { setCookies: last.setCookies ?? headers.setCookies });
}

/** Keeps what an app writes from the visitor, until it is told to pass it on or to replace it. To the app it looks sent. */
export class HeldResponse {
  readonly #response: ServerResponse;
  readonly #own: Record<Method, Call>;
  readonly #onHead: (status: number, headers: HeaderMap) => void;
  readonly #calls: [Method, unknown[]][] = [];
  readonly #chunks: Buffer[] = [];
  #state: 'open' | 'held' | 'passed' | 'replaced' = 'open';
  /** Set while we call `writeHead` in Node's place. */
  #isImplicit: boolean = false;
  /** As it was when the head seemed to go. A later change has no effect, as in Node. */
  #status: Partial<Pick<ServerResponse, 'statusCode' | 'statusMessage'>> = {};
  #size: number = 0;
  #isEnded: boolean = false;
  #owesDrain: boolean = false;
  #onWrite: (() => void) | undefined;

  constructor(response: ServerResponse, onHead: (status: number, headers: HeaderMap) => void) {
    this.#response = response;
    this.#onHead = onHead;
    const held = (name: Method): Call =>
      wrap(response, name, (own, values) => (this.#state === 'passed' ? own(...values) : this.#hold(name, values)));
    this.#own = Object.fromEntries(METHODS.map((name) => [name, held(name)])) as Record<Method, Call>;
    for (const name of HEADER_METHODS)
      wrap(response, name, (own, values) => {
        if (this.#state !== 'held') return own(...values);
        const error = new Error('Cannot set headers after they are sent to the client');
        throw Object.assign(error, { code: 'ERR_HTTP_HEADERS_SENT' });
      });
  }

  /** The start of the body, once there is enough of it, or the time is up. */
  peek({ bytes, totalMs }: BodyWait): Promise<Prefix> {
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.#response.off('close', finish);
        this.#onWrite = undefined;
        resolve({
          bytes: Buffer.concat(this.#chunks, Math.min(this.#size, bytes)),
          complete: this.#isEnded && this.#size < bytes,
        });
      };
      const timer = setTimeout(finish, totalMs);
      this.#response.once('close', finish);
      this.#onWrite = () => void ((this.#isEnded || this.#size >= bytes) && finish());
      this.#onWrite();
    });
  }

  pass(): void {
    this.#settle('passed');
    Object.assign(this.#response, this.#status);
    const results = this.#calls.splice(0).map(([name, values]) => this.#own[name](...values));
    if (this.#owesDrain && !this.#isEnded && !results.includes(false)) this.#response.emit('drain');
  }

  /** The app's headers go too, its cookies included, and so does whatever it writes from now on. */
  replace({ status, headers, body }: Page): void {
    this.#settle('replaced');
    const response = this.#response;
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    // HTTP/2 has no status text.
    if (response.req.httpVersionMajor < 2) response.statusMessage = TITLES[status] ?? '';
    const onEnd = this.#calls.splice(0).find(([name]) => name === 'end')?.[1][1];
    this.#own.writeHead(status, headers);
    this.#own.end(body, onEnd);
  }

  #settle(state: 'passed' | 'replaced'): void {
    this.#state = state;
    this.#chunks.length = 0;
    for (const name of ['headersSent', 'writableEnded']) Reflect.deleteProperty(this.#response, name);
  }

  #pretend(name: 'headersSent' | 'writableEnded'): void {
    Object.defineProperty(this.#response, name, { value: true, configurable: true });
  }

  #hold(name: Method, values: unknown[]): unknown {
    const response = this.#response;
    if (name === 'writeHead') return this.#holdHead(values);
    if (name === 'flush') return void (this.#state === 'held' && this.#calls.push([name, []]));
    if (this.#state === 'open') {
      this.#isImplicit = true;
      response.writeHead(response.statusCode);
    }
    const callback = values.find((value) => typeof value === 'function') as (() => void) | undefined;
    const isKept = this.#state === 'held' && !this.#isEnded;
    // An app may wait for this before it writes more.
    if (callback && !(isKept && name === 'end')) process.nextTick(callback);
    if (isKept) this.#keep(name, values, callback);
    if (name !== 'write') return response;
    this.#owesDrain ||= this.#state === 'held' && !this.#onWrite && this.#size > response.writableHighWaterMark;
    return !this.#owesDrain;
  }

  #holdHead(values: unknown[]): ServerResponse {
    const response = this.#response;
    if (this.#state !== 'open') return response;
    this.#state = 'held';
    response.statusCode = Number(values[0]);
    this.#status = { statusCode: response.statusCode };
    if (response.req.httpVersionMajor < 2) this.#status.statusMessage = response.statusMessage;
    // Left to Node, an implicit head gets its Content-Length.
    if (!this.#isImplicit) this.#calls.push(['writeHead', values]);
    this.#pretend('headersSent');
    this.#onHead(response.statusCode, headersOf(response, values));
    return response;
  }

  #keep(name: Method, [data, encoding]: unknown[], callback: unknown): void {
    const chunk =
      typeof data === 'string'
        ? Buffer.from(data, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8')
        : Buffer.from(data instanceof Uint8Array ? data : []);
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    this.#calls.push([name, name === 'end' ? [chunk, callback] : [chunk]]);
    this.#isEnded = name === 'end';
    if (this.#isEnded) this.#pretend('writableEnded');
    this.#onWrite?.();
  }
}
