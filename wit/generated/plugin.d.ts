// world credence:plugin/plugin@1.0.0
export type * as CredencePluginClock100 from './interfaces/credence-plugin-clock.js'; // import credence:plugin/clock@1.0.0
export type * as CredencePluginConfig100 from './interfaces/credence-plugin-config.js'; // import credence:plugin/config@1.0.0
export type * as CredencePluginDescription100 from './interfaces/credence-plugin-description.js'; // import credence:plugin/description@1.0.0
export type * as CredencePluginHttp100 from './interfaces/credence-plugin-http.js'; // import credence:plugin/http@1.0.0
export type * as CredencePluginLog100 from './interfaces/credence-plugin-log.js'; // import credence:plugin/log@1.0.0
export type * as CredencePluginRandom100 from './interfaces/credence-plugin-random.js'; // import credence:plugin/random@1.0.0
export type * as CredencePluginState100 from './interfaces/credence-plugin-state.js'; // import credence:plugin/state@1.0.0
export type * as CredencePluginTypes100 from './interfaces/credence-plugin-types.js'; // import credence:plugin/types@1.0.0
export * as handlers from './interfaces/exports/credence-plugin-handlers.js'; // export credence:plugin/handlers@1.0.0
/** Permanently stop this instance and dispose guest-owned host resources. */
export const _util: { stop(): void; whenIdle(): Promise<void>;  /** Test whether a value is a declared WIT result error from this instance. */
isComponentError(value: unknown): value is Error & { readonly payload: unknown }; };
