// world credence:plugin/plugin@1.2.0
export type * as CredencePluginBody120 from './interfaces/credence-plugin-body.js'; // import credence:plugin/body@1.2.0
export type * as CredencePluginClock120 from './interfaces/credence-plugin-clock.js'; // import credence:plugin/clock@1.2.0
export type * as CredencePluginConfig120 from './interfaces/credence-plugin-config.js'; // import credence:plugin/config@1.2.0
export type * as CredencePluginCrypto120 from './interfaces/credence-plugin-crypto.js'; // import credence:plugin/crypto@1.2.0
export type * as CredencePluginDescription120 from './interfaces/credence-plugin-description.js'; // import credence:plugin/description@1.2.0
export type * as CredencePluginFetch120 from './interfaces/credence-plugin-fetch.js'; // import credence:plugin/fetch@1.2.0
export type * as CredencePluginHttp120 from './interfaces/credence-plugin-http.js'; // import credence:plugin/http@1.2.0
export type * as CredencePluginIntl120 from './interfaces/credence-plugin-intl.js'; // import credence:plugin/intl@1.2.0
export type * as CredencePluginLists120 from './interfaces/credence-plugin-lists.js'; // import credence:plugin/lists@1.2.0
export type * as CredencePluginLog120 from './interfaces/credence-plugin-log.js'; // import credence:plugin/log@1.2.0
export type * as CredencePluginRandom120 from './interfaces/credence-plugin-random.js'; // import credence:plugin/random@1.2.0
export type * as CredencePluginSigning120 from './interfaces/credence-plugin-signing.js'; // import credence:plugin/signing@1.2.0
export type * as CredencePluginState120 from './interfaces/credence-plugin-state.js'; // import credence:plugin/state@1.2.0
export type * as CredencePluginTypes120 from './interfaces/credence-plugin-types.js'; // import credence:plugin/types@1.2.0
export * as handlers from './interfaces/exports/credence-plugin-handlers.js'; // export credence:plugin/handlers@1.2.0
/** Permanently stop this instance and dispose guest-owned host resources. */
export const _util: { stop(): void; whenIdle(): Promise<void>;  /** Test whether a value is a declared WIT result error from this instance. */
isComponentError(value: unknown): value is Error & { readonly payload: unknown }; };
