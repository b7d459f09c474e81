// The globals of a plugin, which are the same from source and on each engine. guest/globals.d.ts declares them.

/** ECMAScript 2023, less shared memory. */
export const LANGUAGE_GLOBALS: readonly string[] = `
  globalThis undefined NaN Infinity eval isFinite isNaN parseFloat parseInt decodeURI decodeURIComponent encodeURI
  encodeURIComponent escape unescape Object Function Boolean Symbol Number BigInt Math Date String RegExp Array Map Set
  WeakMap WeakSet WeakRef FinalizationRegistry ArrayBuffer DataView Int8Array Uint8Array Uint8ClampedArray Int16Array
  Uint16Array Int32Array Uint32Array BigInt64Array BigUint64Array Float32Array Float64Array JSON Promise Proxy Reflect
  Error AggregateError EvalError RangeError ReferenceError SyntaxError TypeError URIError`
  .trim()
  .split(/\s+/);

/** By the part of the environment that provides them. All but `always` are bundled only where they are used. */
export const WEB_GLOBALS = {
  always: ['self', 'console', 'performance', 'queueMicrotask', 'atob', 'btoa', 'DOMException'],
  text: ['TextEncoder', 'TextDecoder'],
  url: ['URL', 'URLSearchParams'],
  clone: ['structuredClone'],
  events: ['Event', 'EventTarget', 'CustomEvent'],
  abort: ['AbortController', 'AbortSignal'],
  fetch: ['fetch', 'Headers', 'Request', 'Response'],
  crypto: ['crypto', 'CryptoKey'],
  intl: ['Intl'],
  buffer: ['Buffer'],
} as const;

/** Libraries that were written for Node get these. In an author's own files they would mislead, and are an error. */
export const LIBRARY_GLOBALS = {
  process: ['process', 'global'],
  timers: ['setTimeout', 'setInterval', 'setImmediate', 'clearTimeout', 'clearInterval', 'clearImmediate'],
} as const;

/** Ends a build whose top-level code has asked the host to hash, verify or format. */
export const NEEDS_HOST =
  'top-level code that hashes or uses Intl cannot stand beside a top-level await. Move one of them into init';
