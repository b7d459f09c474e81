// The globals that a plugin has beyond ECMAScript 2023. Use these with "lib": ["es2023"], and no DOM or Node types.
/// <reference path="./node-modules.d.ts" />

type BufferSource = ArrayBufferView | ArrayBuffer;
type HeadersInit = Iterable<readonly [string, string]> | Record<string, string>;
type BodyInit = string | BufferSource | URLSearchParams;

declare var self: typeof globalThis;
/** Writes to the plugin's log. */
declare var console: Record<
  | ('debug' | 'log' | 'info' | 'warn' | 'error' | 'trace' | 'dir' | 'table' | 'assert' | 'count' | 'countReset')
  | ('group' | 'groupCollapsed' | 'groupEnd' | 'time' | 'timeLog' | 'timeEnd'),
  (...values: unknown[]) => void
>;
/** The event's time, which stands still. */
declare var performance: { now(): number };
declare function queueMicrotask(job: () => void): void;
declare function atob(base64: string): string;
declare function btoa(latin1: string): string;
declare function structuredClone<T>(value: T): T;

declare class DOMException extends Error {
  constructor(message?: string, name?: string);
  readonly code: number;
}

declare class TextEncoder {
  readonly encoding: 'utf-8';
  encode(text?: string): Uint8Array<ArrayBuffer>;
  encodeInto(text: string, into: Uint8Array): { read: number; written: number };
}

declare class TextDecoder {
  constructor(label?: string, options?: { fatal?: boolean; ignoreBOM?: boolean });
  readonly encoding: string;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;
  decode(bytes?: BufferSource, options?: { stream?: boolean }): string;
}

declare class URL {
  constructor(url: string | URL, base?: string | URL);
  static canParse(url: string | URL, base?: string | URL): boolean;
  static parse(url: string | URL, base?: string | URL): URL | null;
  href: string;
  readonly origin: string;
  protocol: string;
  username: string;
  password: string;
  host: string;
  hostname: string;
  port: string;
  pathname: string;
  search: string;
  readonly searchParams: URLSearchParams;
  hash: string;
  toString(): string;
  toJSON(): string;
}

declare class URLSearchParams {
  constructor(init?: string | Iterable<readonly [string, string]> | Record<string, string>);
  readonly size: number;
  get(name: string): string | null;
  getAll(name: string): string[];
  has(name: string, value?: string): boolean;
  set(name: string, value: string): void;
  append(name: string, value: string): void;
  delete(name: string, value?: string): void;
  sort(): void;
  keys(): IterableIterator<string>;
  values(): IterableIterator<string>;
  entries(): IterableIterator<[string, string]>;
  forEach(visit: (value: string, name: string) => void): void;
  [Symbol.iterator](): IterableIterator<[string, string]>;
  toString(): string;
}

declare class Event {
  constructor(type: string, init?: { cancelable?: boolean });
  readonly type: string;
  readonly target: EventTarget | null;
  readonly defaultPrevented: boolean;
  preventDefault(): void;
  stopImmediatePropagation(): void;
}

declare class CustomEvent<T = unknown> extends Event {
  constructor(type: string, init?: { cancelable?: boolean; detail?: T });
  readonly detail: T;
}

declare class EventTarget {
  addEventListener(
    type: string,
    listener: (event: Event) => void,
    options?: { once?: boolean; signal?: AbortSignal },
  ): void;
  removeEventListener(type: string, listener: (event: Event) => void): void;
  dispatchEvent(event: Event): boolean;
}

declare class AbortSignal extends EventTarget {
  private constructor();
  static abort(reason?: unknown): AbortSignal;
  static any(signals: Iterable<AbortSignal>): AbortSignal;
  /** It never fires. The limit on a request is `limits.http_timeout_ms`. */
  static timeout(milliseconds: number): AbortSignal;
  readonly aborted: boolean;
  readonly reason: unknown;
  throwIfAborted(): void;
}

declare class AbortController {
  readonly signal: AbortSignal;
  abort(reason?: unknown): void;
}

declare class Headers {
  constructor(init?: HeadersInit);
  get(name: string): string | null;
  getSetCookie(): string[];
  has(name: string): boolean;
  set(name: string, value: string): void;
  append(name: string, value: string): void;
  delete(name: string): void;
  keys(): IterableIterator<string>;
  values(): IterableIterator<string>;
  entries(): IterableIterator<[string, string]>;
  forEach(visit: (value: string, name: string) => void): void;
  [Symbol.iterator](): IterableIterator<[string, string]>;
}

interface RequestInit {
  method?: string;
  headers?: HeadersInit;
  body?: BodyInit | null;
  signal?: AbortSignal | null;
  redirect?: 'follow' | 'manual' | 'error';
}

interface Body {
  readonly headers: Headers;
  readonly bodyUsed: boolean;
  text(): Promise<string>;
  // biome-ignore lint/suspicious/noExplicitAny: as on the web
  json(): Promise<any>;
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
  arrayBuffer(): Promise<ArrayBuffer>;
}

interface Request extends Body {
  readonly url: string;
  readonly method: string;
  readonly signal: AbortSignal;
  clone(): Request;
}
declare var Request: new (input: string | URL | Request, init?: RequestInit) => Request;

interface Response extends Body {
  readonly status: number;
  readonly ok: boolean;
  readonly url: string;
  readonly redirected: boolean;
  readonly statusText: string;
  clone(): Response;
}
type ResponseInit = { status?: number; statusText?: string; headers?: HeadersInit };
declare var Response: {
  new (body?: BodyInit | null, init?: ResponseInit): Response;
  json(data: unknown, init?: ResponseInit): Response;
  redirect(url: string | URL, status?: number): Response;
  error(): Response;
};

/** Reaches the hosts in the detection's `http`, and follows redirects among them. */
declare function fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;

type HashAlgorithm = string | { name: string };
type SignatureAlgorithm = string | { name: string; hash?: HashAlgorithm; namedCurve?: string; saltLength?: number };
type KeyUsage = 'sign' | 'verify';
type JsonWebKey = Partial<Record<'kty' | 'kid' | 'alg' | 'use' | 'crv' | 'n' | 'e' | 'x' | 'y' | 'k', string>>;

declare class CryptoKey {
  private constructor();
  readonly type: 'secret' | 'public';
  readonly algorithm: { name: string };
  readonly extractable: boolean;
  readonly usages: KeyUsage[];
}

declare var crypto: {
  getRandomValues<T extends ArrayBufferView>(array: T): T;
  randomUUID(): string;
  subtle: {
    digest(algorithm: HashAlgorithm, data: BufferSource): Promise<ArrayBuffer>;
    /** For HMAC, RSASSA-PKCS1-v1_5, RSA-PSS, ECDSA or Ed25519. Private keys are not supported. */
    importKey(
      format: 'raw' | 'spki' | 'jwk',
      key: BufferSource | JsonWebKey,
      algorithm: SignatureAlgorithm,
      extractable: boolean,
      usages: readonly KeyUsage[],
    ): Promise<CryptoKey>;
    sign(algorithm: 'HMAC' | { name: 'HMAC' }, key: CryptoKey, data: BufferSource): Promise<ArrayBuffer>;
    verify(
      algorithm: SignatureAlgorithm,
      key: CryptoKey,
      signature: BufferSource,
      data: BufferSource,
    ): Promise<boolean>;
  };
};

type BufferEncoding = 'utf8' | 'utf-8' | 'hex' | 'base64' | 'base64url' | 'latin1' | 'binary' | 'ascii' | 'utf16le';
type BufferNumber = `${'Int' | 'UInt'}${'8' | `${16 | 32}${'BE' | 'LE'}`}`;

interface Buffer extends Uint8Array<ArrayBuffer>, Record<`read${BufferNumber}`, (offset?: number) => number> {
  toString(encoding?: BufferEncoding, start?: number, end?: number): string;
  subarray(start?: number, end?: number): Buffer;
  equals(other: Uint8Array): boolean;
  compare(other: Uint8Array): number;
  write(text: string, offset?: number, encoding?: BufferEncoding): number;
}
declare var Buffer: {
  from(text: string, encoding?: BufferEncoding): Buffer;
  from(bytes: ArrayLike<number> | ArrayBuffer): Buffer;
  alloc(size: number, fill?: number | string): Buffer;
  concat(pieces: readonly Uint8Array[], length?: number): Buffer;
  byteLength(value: string | BufferSource, encoding?: BufferEncoding): number;
  isBuffer(value: unknown): value is Buffer;
};

interface ArrayConstructor {
  fromAsync<T>(items: AsyncIterable<T> | Iterable<T | PromiseLike<T>>): Promise<T[]>;
}
