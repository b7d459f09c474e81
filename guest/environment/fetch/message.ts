// What a Request and a Response have in common. Bodies are whole, so there are no streams.
import { bytesOf } from '../bytes.js';
import { Headers, type HeadersInit } from './headers.js';

export type Content = string | Uint8Array;

/** A message's body, less the mark of use, which is what keeps it from being read twice. */
interface Held {
  content: Content;
  isUsed: boolean;
  stream?: WholeStream;
}

const bodies = new WeakMap<Message, Held>();
const streams = new WeakMap<object, Message>();

const asBytes = (content: Content): Uint8Array<ArrayBuffer> =>
  typeof content === 'string' ? new TextEncoder().encode(content) : new Uint8Array(content);

/** A message's content, for a copy of it. Undefined if it has no body. */
export function peek(message: Message): Content | undefined {
  const held = bodies.get(message);
  if (held?.isUsed) throw new TypeError('the body has been read already. Clone the message first');
  return held?.content;
}

export function take(message: Message): Content | undefined {
  const content = peek(message);
  if (content !== undefined) (bodies.get(message) as Held).isUsed = true;
  return content;
}

export function give(message: Message, content: Content | undefined): void {
  if (content !== undefined) bodies.set(message, { content, isUsed: false });
}

/** As much of a ReadableStream as it takes to read a body, which comes as one chunk. */
class WholeStream {
  locked: boolean = false;

  getReader(): object {
    if (this.locked) throw new TypeError('the body has a reader already');
    this.locked = true;
    const chunks = this[Symbol.asyncIterator]();
    const releaseLock = (): void => {
      this.locked = false;
    };
    return { read: () => chunks.next(), cancel: () => this.cancel(), releaseLock };
  }

  async cancel(): Promise<void> {
    (bodies.get(streams.get(this) as Message) as Held).isUsed = true;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const message = streams.get(this) as Message;
    const bytes = asBytes(message.bodyUsed ? '' : (take(message) as Content));
    if (bytes.length > 0) yield bytes;
  }
}

/** What a body's value stands for, and the type that it implies. */
function extract(body: unknown): [content: Content, type?: string] {
  if (ArrayBuffer.isView(body) || body instanceof ArrayBuffer) return [new Uint8Array(bytesOf(body))];
  if (body instanceof WholeStream) return [take(streams.get(body) as Message) as Content];
  const type = body instanceof URLSearchParams ? 'application/x-www-form-urlencoded' : 'text/plain';
  return [`${body}`.toWellFormed(), `${type};charset=UTF-8`];
}

export class Message {
  readonly #headers: Headers;

  constructor(body: unknown, headers?: HeadersInit) {
    this.#headers = new Headers(headers);
    if (body === undefined || body === null) return;
    const [content, type] = extract(body);
    give(this, content);
    if (type && !this.#headers.has('content-type')) this.#headers.set('content-type', type);
  }

  get headers(): Headers {
    return this.#headers;
  }

  get body(): WholeStream | null {
    const held = bodies.get(this);
    if (!held) return null;
    held.stream ??= new WholeStream();
    streams.set(held.stream, this);
    return held.stream;
  }

  get bodyUsed(): boolean {
    return bodies.get(this)?.isUsed ?? false;
  }

  async text(): Promise<string> {
    const content = take(this) ?? '';
    return typeof content === 'string' ? content.replace(/^\ufeff/, '') : new TextDecoder().decode(content);
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async bytes(): Promise<Uint8Array> {
    return asBytes(take(this) ?? '');
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return asBytes(take(this) ?? '').buffer;
  }
}

/** An argument that the standard calls a dictionary. */
export function dictionary<T extends object>(given: T | null | undefined): Partial<T> {
  if (given === undefined || given === null) return {};
  if (Object(given) === given) return given;
  throw new TypeError('the options must be an object');
}

export function parseUrl(given: unknown): URL {
  const url = URL.parse(`${given}`);
  if (url) return url;
  throw new TypeError('that is not an absolute URL');
}
