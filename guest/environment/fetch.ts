// fetch over the contract's `http`, with the same grants and limits. Bodies are whole, so there are no streams.

import { io, text } from '../services.js';
import { bytesOf } from './bytes.js';
import { provide, servicesFor } from './connection.js';

type HeadersInit = Iterable<[string, string]> | Record<string, string>;
type Content = string | Uint8Array | undefined;

interface Init {
  method?: string;
  headers?: HeadersInit;
  body?: unknown;
  signal?: { throwIfAborted(): void } | null;
  status?: number;
}

function keyOf(name: string): string {
  if (/^[\w!#$%&'*+.^`|~-]+$/.test(name)) return name.toLowerCase();
  throw new TypeError(`${JSON.stringify(String(name).slice(0, 40))} is no header's name`);
}

class Headers {
  readonly #values = new Map<string, string>();

  constructor(init: HeadersInit = {}) {
    for (const [name, value] of Symbol.iterator in init ? init : Object.entries(init)) this.append(name, value);
  }

  get(name: string): string | null {
    return this.#values.get(keyOf(name)) ?? null;
  }

  has(name: string): boolean {
    return this.#values.has(keyOf(name));
  }

  set(name: string, value: string): void {
    this.#values.set(keyOf(name), text(value).trim());
  }

  append(name: string, value: string): void {
    this.set(name, this.has(name) ? `${this.get(name)}, ${text(value).trim()}` : value);
  }

  delete(name: string): void {
    this.#values.delete(keyOf(name));
  }

  entries(): IterableIterator<[string, string]> {
    return [...this.#values].sort(([a], [b]) => (a < b ? -1 : 1)).values();
  }

  keys(): IterableIterator<string> {
    return Array.from(this, ([name]) => name).values();
  }

  values(): IterableIterator<string> {
    return Array.from(this, ([, value]) => value).values();
  }

  forEach(visit: (value: string, name: string, headers: Headers) => void): void {
    for (const [name, value] of this) visit(value, name, this);
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries();
  }
}

const contents = new WeakMap<Message, Content>();

class Message {
  readonly headers: Headers;

  constructor(body: unknown, headers?: HeadersInit) {
    this.headers = new Headers(headers);
    if (body === undefined || body === null) return;
    const isBytes = ArrayBuffer.isView(body) || body instanceof ArrayBuffer;
    contents.set(this, isBytes ? bytesOf(body).slice() : text(body));
    const isForm = typeof URLSearchParams === 'function' && body instanceof URLSearchParams;
    if (!isBytes && !this.headers.has('content-type'))
      this.headers.set('content-type', `${isForm ? 'application/x-www-form-urlencoded' : 'text/plain'};charset=UTF-8`);
  }

  async text(): Promise<string> {
    const content = contents.get(this) ?? '';
    return typeof content === 'string' ? content.replace(/^\ufeff/, '') : new TextDecoder().decode(content);
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async bytes(): Promise<Uint8Array> {
    const content = contents.get(this) ?? '';
    return new Uint8Array(typeof content === 'string' ? new TextEncoder().encode(content) : content);
  }

  async arrayBuffer(): Promise<ArrayBufferLike> {
    return (await this.bytes()).buffer;
  }
}

class Request extends Message {
  readonly url: string;
  readonly method: string;
  readonly signal: Init['signal'];

  constructor(input: unknown, init: Init = {}) {
    const base = input instanceof Request ? input : undefined;
    super(init.body ?? (base && contents.get(base)), init.headers ?? base?.headers);
    this.url = base?.url ?? text(input);
    this.method = text(init.method ?? base?.method ?? 'GET').toUpperCase();
    this.signal = init.signal ?? base?.signal;
  }
}

class Response extends Message {
  readonly status: number;
  readonly ok: boolean;
  readonly statusText: string = '';

  constructor(body?: unknown, { status = 200, headers }: Init = {}) {
    super(body, headers);
    this.status = status;
    this.ok = status >= 200 && status < 300;
  }

  clone(): Response {
    return new Response(contents.get(this), this);
  }
}

async function fetch(input: unknown, init?: Init): Promise<Response> {
  const request = new Request(input, init);
  request.signal?.throwIfAborted();
  const { http } = servicesFor('fetch').imports;
  const content = contents.get(request);
  const [body, bytes] = typeof content === 'string' ? [content] : [undefined, content];
  const sent = { method: request.method, url: request.url, headers: [...request.headers], body };
  const [answer, answerBytes] = io('http', () => http.exchange(sent, bytes), TypeError);
  const response = new Response(undefined, answer);
  contents.set(response, answerBytes ?? answer.body);
  return response;
}

provide({ fetch, Headers, Request, Response });
