import type * as WitClock from '#wit/clock';
import type * as WitConfig from '#wit/config';
import type * as WitHandlers from '#wit/handlers';
import type * as WitHttp from '#wit/http';
import type * as WitLog from '#wit/log';
import type * as WitRandom from '#wit/random';
import type * as WitState from '#wit/state';

export const CONTRACT_VERSION = '1.0.0';
export const HANDLERS_EXPORT: string = `credence:plugin/handlers@${CONTRACT_VERSION}`;
export const IMPORTED_INTERFACES = ['clock', 'config', 'http', 'log', 'random', 'state'] as const;

/** The name of a plugin, a detection or a counter. */
export const NAME: RegExp = /^[A-Za-z0-9][\w.-]{0,63}$/;

/** The world's export. */
export type Handlers = typeof WitHandlers;

/** The world's imports. */
export interface Imports {
  clock: typeof WitClock;
  config: typeof WitConfig;
  http: typeof WitHttp;
  log: typeof WitLog;
  random: typeof WitRandom;
  state: typeof WitState;
}
