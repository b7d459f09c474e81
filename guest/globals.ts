// The build runs this before the author's code. In a component, the engine's own clock is frozen or
// traps, and its random numbers repeat in every instance, so the globals are pointed at the host.
import type { Services } from './services.js';

let host: Services | undefined;

/** Top-level code runs at build time, when there is no host to ask. */
export function connect(services: Services): void {
  host = services;
}

const EngineDate = Date;
const engineNow = Date.now;
const engineRandom = Math.random;
const now = (): number => (host ? host.now() : engineNow());

Date.now = now;
globalThis.Date = new Proxy(EngineDate, {
  construct: (target, values, subclass) => Reflect.construct(target, values.length ? values : [now()], subclass),
  apply: () => new EngineDate(now()).toString(),
});
Math.random = (): number => (host ? host.random() : engineRandom());

function writer(level: keyof Services['log']): (...values: unknown[]) => void {
  const show = (value: unknown): string =>
    typeof value === 'object' && !(value instanceof Error) ? JSON.stringify(value) : String(value);
  return (...values) => host?.log[level](values.map(show).join(' '));
}

for (const [name, value] of Object.entries({
  console: {
    debug: writer('debug'),
    log: writer('info'),
    info: writer('info'),
    warn: writer('warn'),
    error: writer('error'),
  },
  performance: { now },
  // These would trap, or repeat in every instance. Missing, they throw an error that an author can read.
  crypto: undefined,
  fetch: undefined,
  setTimeout: undefined,
  setInterval: undefined,
})) {
  Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
}
