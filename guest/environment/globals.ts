// The build runs this before the author's code, and after the polyfills. In a component, the engine's own clock is
// frozen or traps, and its random numbers repeat in every instance, so those globals are pointed at the host.
import { LANGUAGE_GLOBALS, WEB_GLOBALS } from '../../common/environment.js';
import { connection, named, provide } from './connection.js';
import { pluginConsole } from './console.js';
import { enqueue } from './jobs.js';
import { HandlerPromise } from './promise.js';

const EngineDate = Date;
const engineNow = Date.now;
const engineRandom = Math.random;
const now = (): number => connection.services?.now() ?? engineNow();

Date.now = now;
Math.random = (): number => connection.services?.random() ?? engineRandom();
// The line of an author's call must still be on the stack below a library's frames.
Error.stackTraceLimit = 64;

// The build writes `using` for these, where an engine lacks the real ones.
for (const name of ['dispose', 'asyncDispose'])
  if (!(name in Symbol)) Object.assign(Symbol, { [name]: Symbol.for(`Symbol.${name}`) });
// No engine has locales. Where the source runs in Node, these would otherwise give other results.
const { toLowerCase, toUpperCase } = String.prototype;
provide({ toLocaleLowerCase: toLowerCase, toLocaleUpperCase: toUpperCase }, String.prototype);

/** The engines' own waits for the engine's promises, whose jobs never run. */
async function fromAsync(
  this: unknown,
  items: never,
  map?: (item: unknown, index: number) => unknown,
  self?: unknown,
): Promise<unknown[]> {
  if (map !== undefined && typeof map !== 'function') throw new TypeError('Array.fromAsync maps by a function');
  const isIterable = items[Symbol.asyncIterator] ?? items[Symbol.iterator];
  const results: unknown[] = typeof this === 'function' && this.prototype ? Reflect.construct(this, []) : [];
  let index = 0;
  for await (const item of isIterable ? (items as AsyncIterable<unknown>) : Array.from(items)) {
    results[index] = map ? await map.call(self, item, index) : item;
    index++;
  }
  results.length = index;
  return results;
}
provide({ fromAsync }, Array);

function queueMicrotask(job: () => void): void {
  if (typeof job !== 'function') throw new TypeError('queueMicrotask needs a function');
  enqueue(job);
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

// StarlingMonkey's own lack their tags, and its `set` returns itself.
if (typeof URL === 'function') {
  const { set: ownSet } = named({ URL, URLSearchParams }).URLSearchParams.prototype;
  function set(this: URLSearchParams, ...values: [string, string]): void {
    ownSet.apply(this, values);
  }
  provide({ set }, URLSearchParams.prototype);
}
// StarlingMonkey's and the polyfill give the wrong error for a value that cannot be cloned.
if (typeof structuredClone === 'function') {
  const clone = structuredClone;
  provide({
    structuredClone(value: unknown, options?: StructuredSerializeOptions): unknown {
      try {
        return clone(value, options);
      } catch (error) {
        throw error instanceof TypeError ? new DOMException(error.message, 'DataCloneError') : error;
      }
    },
  });
}

const known: string[] = [...LANGUAGE_GLOBALS, ...Object.values(WEB_GLOBALS).flat()];
/** StarlingMonkey's own would trap, or repeat in every instance. Ours come later, if they are used. */
const replaced: string[] = (['fetch', 'crypto', 'abort', 'events', 'intl'] as const).flatMap(
  (part) => WEB_GLOBALS[part],
);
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
  console: pluginConsole,
  performance: { now, timeOrigin: 0 },
  atob: converter(atob),
  btoa: converter(btoa),
  ...named({ Promise: HandlerPromise }),
  queueMicrotask,
});
provide({ constructor: Date }, EngineDate.prototype);
