import type * as WitHttp from '#wit/http';
import type { Level } from '#wit/log';
import type { HostCalls } from './task.js';

const STATE_FUNCTIONS = [
  ...['get', 'set', 'remove', 'increment', 'expire'],
  ...['setAdd', 'setRemove', 'setHas', 'setMembers', 'rate', 'distinct', 'breaker'],
];

/** What a plugin knows for its whole life. */
export interface GuestSettings {
  /** The `config` table as JSON. */
  config: string;
  /** The granted variables that are set. */
  env: Record<string, string>;
}

/** A number from 0 up to 1. */
const uniform = (bytes: Uint8Array): number => bytes.reduce((sum, byte) => (sum + byte) / 256, 0);

/** All that a guest can reach, by interface. `enter` counts the call and returns the one in progress. */
export function createImports(settings: GuestSettings, enter: () => HostCalls): Record<string, object> {
  const state = STATE_FUNCTIONS.map((name) => [name, (...values: unknown[]) => enter().state(name, values)]);
  return {
    clock: { now: () => enter().now() },
    config: {
      get() {
        enter();
        return settings.config;
      },
      env(name: string) {
        enter();
        return Object.hasOwn(settings.env, name) ? settings.env[name] : undefined;
      },
    },
    http: { send: (request: WitHttp.Request) => enter().http(request) },
    log: { write: (level: Level, message: string) => enter().log(level, message) },
    random: { next: () => uniform(enter().randomBytes(6)) },
    state: Object.fromEntries(state),
  };
}
