import type { IoError } from '#wit/types';
import type { Imports } from '../common/contract.js';
import type { Http, InitContext, Log, State } from './types.js';

export interface Services extends Pick<InitContext, 'log' | 'env'> {
  imports: Imports;
  state: State;
  http: Http;
  now(): number;
  random(): number;
  /** Forgets the time and the random seed of the last call. */
  reset(): void;
}

/** The contract's strings are Unicode, and a lone surrogate would trap in the bindings. */
export function text(value: unknown): string {
  return String(value).toWellFormed();
}

export function io<T>(what: string, call: () => T, Failure: ErrorConstructor = Error): T {
  try {
    return call();
  } catch (error) {
    const { payload } = error as { payload?: IoError };
    if (!payload) throw error;
    throw new Failure(payload.tag === 'pending' ? `${what} is pending` : `${what}: ${payload.val}`);
  }
}

function stateOf({ state }: Imports): State {
  const ms = (seconds: number = 0): number => seconds * 1000;
  const ttlOf = (options: { ttl?: number } = {}): number => {
    if (typeof options !== 'object') throw new Error('state: the last argument must be like { ttl: 600 }');
    return ms(options?.ttl);
  };
  return {
    get: (key) => io('state', () => state.get(text(key))) ?? undefined,
    set: (key, value, options) =>
      io('state', () => state.set(text(key), text(value), ttlOf(options), options?.onlyNew === true)),
    delete: (key) => io('state', () => state.remove(text(key))),
    increment: (key, amount = 1, options) => io('state', () => state.increment(text(key), +amount, ttlOf(options))),
    expire: (key, ttl) => io('state', () => state.expire(text(key), ms(ttl))),
    add: (key, member, options) => io('state', () => state.setAdd(text(key), text(member), ttlOf(options))),
    remove: (key, member) => io('state', () => state.setRemove(text(key), text(member))),
    has: (key, member) => io('state', () => state.setHas(text(key), text(member))),
    members: (key) => io('state', () => state.setMembers(text(key))),
    rate: (key, window, amount = 1) => io('state', () => state.rate(text(key), +amount, ms(window))),
    distinct: (key, window, member) =>
      io('state', () => state.distinct(text(key), member === undefined ? undefined : text(member), ms(window))),
    breaker: (key, window, result) => io('state', () => state.breaker(text(key), result ?? 'none', ms(window))),
  };
}

function httpOf({ http }: Imports): Http {
  return {
    fetch(url, { method = 'GET', headers = {}, body } = {}) {
      const response = io('http', () =>
        http.send({
          method: text(method),
          url: text(url),
          headers: Object.entries(headers).map(([name, value]) => [text(name), text(value)]),
          body: body === undefined ? undefined : text(body),
        }),
      );
      return { ...response, headers: Object.fromEntries(response.headers) };
    },
  };
}

/** The SFC32 generator: two host calls seed any number of draws. */
function generator(first: number, second: number): () => number {
  let a = first * 2 ** 32;
  let b = second * 2 ** 32;
  let c = (first * 2 ** 53) % 2 ** 32;
  let counter = (second * 2 ** 53) % 2 ** 32;
  return () => {
    const drawn = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + drawn) | 0;
    return (drawn >>> 0) / 2 ** 32;
  };
}

export function createServices(imports: Imports): Services {
  let time: number | undefined;
  let draw: (() => number) | undefined;
  const level = (name: keyof Log) => (message: string) => imports.log.write(name, text(message));
  return {
    imports,
    log: { debug: level('debug'), info: level('info'), warn: level('warn'), error: level('error') },
    env: (name) => imports.config.env(text(name)) ?? undefined,
    state: stateOf(imports),
    http: httpOf(imports),
    now() {
      time ??= imports.clock.now();
      return time;
    },
    random() {
      draw ??= generator(imports.random.next(), imports.random.next());
      return draw();
    },
    reset() {
      time = undefined;
      draw = undefined;
    },
  };
}
