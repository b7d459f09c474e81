import type * as WitBody from '#wit/body';
import type * as WitClock from '#wit/clock';
import type * as WitConfig from '#wit/config';
import type * as WitCrypto from '#wit/crypto';
import type * as WitFetch from '#wit/fetch';
import type * as WitHandlers from '#wit/handlers';
import type * as WitHttp from '#wit/http';
import type * as WitIntl from '#wit/intl';
import type * as WitLists from '#wit/lists';
import type * as WitLog from '#wit/log';
import type * as WitRandom from '#wit/random';
import type * as WitSigning from '#wit/signing';
import type * as WitState from '#wit/state';

export const CONTRACT_VERSION = '1.2.0';
/** The build makes a plugin for this one, unless it needs more. Hosts of an earlier release can then run it. */
export const BASE_VERSION = '1.1.0';
/** Each only adds to the one before, and components for any of them load. */
export const CONTRACT_VERSIONS: readonly string[] = ['1.0.0', BASE_VERSION, CONTRACT_VERSION];

const BASE_INTERFACES = ['body', 'clock', 'config', 'crypto', 'http', 'lists', 'log', 'random', 'state'];
/** The interfaces that came after BASE_VERSION. */
export const LATER_INTERFACES: readonly string[] = ['fetch', 'intl', 'signing'];

export function importedInterfaces(version: string = CONTRACT_VERSION): string[] {
  return version === BASE_VERSION ? BASE_INTERFACES : [...BASE_INTERFACES, ...LATER_INTERFACES];
}

/** The name of a plugin, a detection or a counter. */
export const NAME: RegExp = /^[A-Za-z0-9][\w.-]{0,63}$/;

/** The world's export. */
export type Handlers = typeof WitHandlers;

/** The handlers among a component's exports, whichever version it was built for. */
export function handlersIn(exports: Record<string, unknown>): Handlers {
  return CONTRACT_VERSIONS.map((version) => exports[`credence:plugin/handlers@${version}`]).findLast(
    Boolean,
  ) as Handlers;
}

/** The world's imports. */
export interface Imports {
  body: typeof WitBody;
  clock: typeof WitClock;
  config: typeof WitConfig;
  crypto: typeof WitCrypto;
  fetch: typeof WitFetch;
  http: typeof WitHttp;
  intl: typeof WitIntl;
  lists: typeof WitLists;
  log: typeof WitLog;
  random: typeof WitRandom;
  signing: typeof WitSigning;
  state: typeof WitState;
}

/** The label in which a vote carries its `retryAfter`, since the contract's records cannot gain members. */
export const RETRY_LABEL = 'credence:retry-after';

/** Before a list's ref, this asks `lists.find` for a near name. No ref has a colon, so an older host finds nothing. */
export const NEAR = 'near:';
