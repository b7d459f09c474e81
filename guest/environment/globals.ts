// The build runs this before the author's code, and after the polyfills. In a component, the engine's own clock is
// frozen or traps, and its random numbers repeat in every instance, so those globals are pointed at the host.
import { LANGUAGE_GLOBALS, WEB_GLOBALS } from '../../common/environment.js';
import type { Services } from '../services.js';
import { connection, provide } from './connection.js';
import { enqueue, HandlerPromise } from './promise.js';

const EngineDate = Date;
const engineNow = Date.now;
const engineRandom = Math.random;
const now = (): number => connection.services?.now() ?? engineNow();

Date.now = now;
Math.random = (): number => connection.services?.random() ?? engineRandom();
// The line of an author's call must still be on the stack below a library's frames.
Error.stackTraceLimit = 64;

// No engine has locales. Where the source runs in Node, these would otherwise give other results.
function plainText(this: unknown): string {
  return String(this);
}
Object.assign(Number.prototype, { toLocaleString: plainText });
Object.assign(BigInt.prototype, { toLocaleString: plainText });
for (const [name, part] of [
  ['', /.*/],
  ['Date', /^[^T]*/],
  ['Time', /[\d:]{8}/],
] as const) {
  Object.assign(Date.prototype, {
    [`toLocale${name}String`](this: Date, _locale?: unknown, options: { timeZone?: string } = {}): string | undefined {
      if ((options.timeZone ?? 'UTC') !== 'UTC')
        throw new RangeError('plugins have no time zones. Use a library that brings its own');
      return Number.isNaN(this.getTime()) ? String(this) : part.exec(this.toISOString())?.[0];
    },
  });
}
// The build writes `using` for these, where an engine lacks the real ones.
for (const name of ['dispose', 'asyncDispose'])
  if (!(name in Symbol)) Object.assign(Symbol, { [name]: Symbol.for(`Symbol.${name}`) });
Object.assign(String.prototype, {
  toLocaleLowerCase: String.prototype.toLowerCase,
  toLocaleUpperCase: String.prototype.toUpperCase,
  localeCompare(this: string, other: unknown): number {
    return Number(this > String(other)) - Number(this < String(other));
  },
});

/** Logging must not fail a vote, whatever it is given. */
function show(value: unknown): string {
  const plain = (_: string, inner: unknown): unknown =>
    typeof inner === 'bigint' ? String(inner) : inner instanceof Map || inner instanceof Set ? [...inner] : inner;
  try {
    return typeof value === 'object' && !(value instanceof Error) ? JSON.stringify(value, plain) : String(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}

function writer(level: keyof Services['log']): (...values: unknown[]) => void {
  return (...values) => connection.services?.log[level](values.map(show).join(' '));
}

/** The engines, and Node, each throw their own kind of error. */
const converter = (convert: (text: string) => string) => (text: string) => {
  try {
    return convert(text);
  } catch {
    throw Object.assign(new Error('the text has a character that cannot be converted'), {
      name: 'InvalidCharacterError',
    });
  }
};

// StarlingMonkey's own URL is older than these.
if (typeof URL === 'function' && !URL.parse) {
  URL.parse = (url, base) => {
    try {
      return base === undefined ? new URL(url) : new URL(url, base);
    } catch {
      return null;
    }
  };
  URL.canParse = (url, base) => URL.parse(url, base) !== null;
}

const known: string[] = [...LANGUAGE_GLOBALS, ...Object.values(WEB_GLOBALS).flat()];
/** StarlingMonkey's own would trap, or repeat in every instance. Ours come later, if they are used. */
const replaced: string[] = [...WEB_GLOBALS.fetch, ...WEB_GLOBALS.crypto, ...WEB_GLOBALS.abort];
for (const name of Object.getOwnPropertyNames(globalThis)) {
  const isEnginesOwn = /^(?:__|\$|wit$)/.test(name);
  if (replaced.includes(name) || !(known.includes(name) || isEnginesOwn)) Reflect.deleteProperty(globalThis, name);
}

provide({
  self: globalThis,
  Date: new Proxy(EngineDate, {
    construct: (target, values, subclass) => Reflect.construct(target, values.length ? values : [now()], subclass),
    apply: () => new EngineDate(now()).toString(),
  }),
  console: {
    debug: writer('debug'),
    log: writer('info'),
    info: writer('info'),
    warn: writer('warn'),
    error: writer('error'),
  },
  performance: { now },
  atob: converter(atob),
  btoa: converter(btoa),
  Promise: HandlerPromise,
  queueMicrotask: enqueue,
});
