import { byteString, type HeadersInit, TOKEN } from './headers.js';
import { dictionary, give, Message, parseUrl, peek, take } from './message.js';

/** The values of each option, its default first. Only `redirect` has an effect. */
const CHOICES: Record<string, string[]> = {
  cache: ['default', 'no-store', 'reload', 'no-cache', 'force-cache', 'only-if-cached'],
  credentials: ['same-origin', 'omit', 'include'],
  mode: ['cors', 'same-origin', 'no-cors'],
  redirect: ['follow', 'error', 'manual'],
};
const FIXED = { destination: '', duplex: 'half', integrity: '', referrer: 'about:client', referrerPolicy: '' };

export interface RequestInit {
  method: string;
  headers: HeadersInit;
  body: unknown;
  signal: AbortSignal | null;
  keepalive: boolean;
  [choice: string]: unknown;
}

function methodOf(given: unknown): string {
  const method = byteString([given]);
  if (!TOKEN.test(method) || /^(?:CONNECT|TRACE|TRACK)$/i.test(method))
    throw new TypeError(`fetch has no method ${JSON.stringify(method.slice(0, 20))}`);
  return /^(?:DELETE|GET|HEAD|OPTIONS|POST|PUT)$/i.test(method) ? method.toUpperCase() : method;
}

function choice(name: string, given: unknown): string {
  const known = CHOICES[name] as string[];
  if (known.includes(`${given}`)) return `${given}`;
  throw new TypeError(`the option ${name} must be one of ${known.join(', ')}`);
}

function urlOf(input: unknown): string {
  const url = parseUrl(input);
  if (url.username || url.password) throw new TypeError('a URL cannot hold credentials. Use the Authorization header');
  return url.href;
}

export class Request extends Message {
  declare readonly url: string;
  declare readonly method: string;
  declare readonly redirect: string;
  readonly #facts: Record<string, unknown>;
  readonly #follows: AbortSignal | undefined;
  #signal: AbortSignal | undefined;

  static {
    for (const name of ['url', 'method', 'keepalive', ...Object.keys({ ...CHOICES, ...FIXED })]) {
      Object.defineProperty(Request.prototype, name, {
        get(this: Request) {
          return this.#facts[name];
        },
      });
    }
  }

  constructor(input: unknown, options?: Partial<RequestInit> | null) {
    const init = dictionary(options);
    const base = input instanceof Request ? input : undefined;
    super(init.body, init.headers === undefined ? base?.headers : init.headers);
    const facts: Record<string, unknown> = { ...(base ? base.#facts : { ...FIXED, method: 'GET', url: urlOf(input) }) };
    for (const [name, [first]] of Object.entries(CHOICES))
      facts[name] = init[name] === undefined ? (facts[name] ?? first) : choice(name, init[name]);
    if (init.method !== undefined) facts.method = methodOf(init.method);
    facts.keepalive = Boolean(init.keepalive ?? facts.keepalive);
    if (init.integrity) throw new TypeError('fetch checks no integrity here. Hash the body yourself');
    if (/^(?:GET|HEAD)$/.test(facts.method as string) && (this.body ?? base?.body))
      throw new TypeError(`a ${facts.method} cannot have a body`);
    this.#facts = facts;
    this.#follows = init.signal === undefined ? base?.signal : (init.signal ?? undefined);
    if (this.#follows && !(this.#follows instanceof AbortSignal)) throw new TypeError('signal must be an AbortSignal');
    if (base && !this.body) give(this, take(base));
  }

  get signal(): AbortSignal {
    this.#signal ??= AbortSignal.any(this.#follows ? [this.#follows] : []);
    return this.#signal;
  }

  clone(): Request {
    const content = peek(this);
    const { url, headers, signal } = this;
    const copy = new Request(url, { ...this.#facts, headers, signal });
    give(copy, content);
    return copy;
  }
}
