// world credence:plugin/plugin@1.1.0
export type * as CredencePluginBody110 from './interfaces/credence-plugin-body.js'; // import credence:plugin/body@1.1.0
export type * as CredencePluginClock110 from './interfaces/credence-plugin-clock.js'; // import credence:plugin/clock@1.1.0
export type * as CredencePluginConfig110 from './interfaces/credence-plugin-config.js'; // import credence:plugin/config@1.1.0
export type * as CredencePluginCrypto110 from './interfaces/credence-plugin-crypto.js'; // import credence:plugin/crypto@1.1.0
export type * as CredencePluginDescription110 from './interfaces/credence-plugin-description.js'; // import credence:plugin/description@1.1.0
export type * as CredencePluginHttp110 from './interfaces/credence-plugin-http.js'; // import credence:plugin/http@1.1.0
export type * as CredencePluginLists110 from './interfaces/credence-plugin-lists.js'; // import credence:plugin/lists@1.1.0
export type * as CredencePluginLog110 from './interfaces/credence-plugin-log.js'; // import credence:plugin/log@1.1.0
export type * as CredencePluginRandom110 from './interfaces/credence-plugin-random.js'; // import credence:plugin/random@1.1.0
export type * as CredencePluginState110 from './interfaces/credence-plugin-state.js'; // import credence:plugin/state@1.1.0
export type * as CredencePluginTypes110 from './interfaces/credence-plugin-types.js'; // import credence:plugin/types@1.1.0
export * as handlers from './interfaces/exports/credence-plugin-handlers.js'; // export credence:plugin/handlers@1.1.0
/** Permanently stop this instance and dispose guest-owned host resources. */
export const _util: { stop(): void; whenIdle(): Promise<void>;  /** Test whether a value is a declared WIT result error from this instance. */
isComponentError(value: unknown): value is Error & { readonly payload: unknown }; };
