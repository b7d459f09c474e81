import type { Services } from '../services.js';

/** The host, once a handler has been called. Top-level code runs at build time, when there is none. */
export const connection: { services?: Services } = {};

export function servicesFor(what: string): Services {
  if (connection.services) return connection.services;
  throw new Error(
    `${what} needs the host, and top-level code runs at build time. Move it into a handler, or into init`,
  );
}

export function provide(globals: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(globals))
    Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
}
