import type { Answer as Reply } from '#wit/fetch';
import type * as WitHttp from '#wit/http';
import type { Level } from '#wit/log';
import type { Platform } from '../base/platform.js';
import { MAX_RANDOM_BYTES } from './call.js';
import { running } from './compiled.js';
import { cryptoFunctions } from './crypto.js';
import { callIntl } from './intl.js';
import type { Answer, HostCalls, Outbound } from './task.js';

const COPIED_BYTES_PER_TICK = 16;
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

/**
 * All that a guest can reach, by interface. `enter` returns the call in progress, and counts against `host_calls`
 * unless it is told that fuel pays.
 */
export function createImports(
  settings: GuestSettings,
  enter: (isFree?: boolean) => HostCalls,
  platform: Platform,
): Record<string, object> {
  const state = STATE_FUNCTIONS.map((name) => [name, (...values: unknown[]) => enter().state(name, values)]);
  function send(request: Outbound, shape: (reply: Reply) => unknown = (reply) => reply): Answer {
    running.meter?.read(request.bytes?.length ?? 0);
    const answer = enter().http(request);
    return answer.tag === 'ok' ? { tag: 'ok', val: shape(answer.val as Reply) } : answer;
  }
  const { sign, ...checking } = cryptoFunctions(platform.crypto, () => enter(true));
  return {
    body: {
      raw() {
        const bytes = enter().rawBody();
        running.meter?.burn(bytes.length / COPIED_BYTES_PER_TICK);
        return bytes;
      },
    },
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
    crypto: {
      ...checking,
      randomBytes(length: number) {
        if (length > MAX_RANDOM_BYTES) throw new Error(`it asked for over ${MAX_RANDOM_BYTES} random bytes`);
        return enter().randomBytes(length);
      },
    },
    fetch: {
      send: (request: WitHttp.Request, bytes?: Uint8Array, follows?: boolean) =>
        send({ ...request, bytes, follows: Boolean(follows) }),
    },
    http: {
      send: (request: WitHttp.Request) => send(request, ({ response }) => response),
      exchange: (request: WitHttp.Request, bytes?: Uint8Array) =>
        send({ ...request, bytes }, (reply) => [reply.response, reply.bytes]),
    },
    intl: {
      call(formatter: string, method: string, values: string) {
        enter(true);
        return callIntl(formatter, method, values);
      },
    },
    lists: { find: (ref: string, text: string) => enter().find(ref, text) },
    log: { write: (level: Level, message: string) => enter().log(level, message) },
    random: { next: () => uniform(enter().randomBytes(6)) },
    signing: { sign },
    state: Object.fromEntries(state),
  };
}
