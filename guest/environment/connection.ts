import type { Imports } from '../../common/contract.js';
import { NEEDS_HOST } from '../../common/environment.js';
import type { Services } from '../services.js';

/**
 * `services` is the host, once a handler has been called. Top-level code runs at build time, when there is none. If
 * that code turns out to want the host's arithmetic, the build tries again, and has it run when the plugin is loaded.
 */
export const connection: { services?: Services; wasWanted?: boolean; isLoading?: boolean } = {};

/** For what differs from one call to the next, and so is of no use to top-level code. */
export function servicesFor(what: string): Services {
  if (connection.services && !connection.isLoading) return connection.services;
  throw new Error(
    `${what} needs the host, and top-level code runs at build time. Move it into a handler, or into init`,
  );
}

/** Calls an import whose result follows from its arguments alone. Its error result is thrown as `failure` makes it. */
export function compute<T>(call: (imports: Imports) => T, failure: (message: string) => Error): T {
  if (!connection.services) {
    connection.wasWanted = true;
    throw new Error(NEEDS_HOST);
  }
  try {
    return call(connection.services.imports);
  } catch (error) {
    const { payload } = error as { payload?: string };
    throw payload === undefined ? error : failure(payload);
  }
}

export function provide(globals: Record<string, unknown>, on: object = globalThis): void {
  for (const [name, value] of Object.entries(globals))
    Object.defineProperty(on, name, { value, configurable: true, writable: true });
}

/** Names classes as the platform does. The bundler may have renamed them. */
export function named<T extends Record<string, { prototype: object }>>(classes: T): T {
  for (const [value, one] of Object.entries(classes)) {
    Object.defineProperty(one, 'name', { value });
    Object.defineProperty(one.prototype, Symbol.toStringTag, { value, configurable: true });
  }
  return classes;
}
