import type { PublicKey } from '#wit/crypto';
import type { Fetch } from './fetch.js';
import type { PrivateKey } from './keys.js';

/** Web Crypto's is asynchronous, and a guest cannot wait. Hashes have the contract's names. Each throws on a bad key. */
export interface SyncCrypto {
  digest(hash: string, data: Uint8Array): Uint8Array;
  hmac(hash: string, key: Uint8Array, data: Uint8Array): Uint8Array;
  keyBits(key: PublicKey): number;
  verify(key: PublicKey, hash: string, saltLength: number, signature: Uint8Array, data: Uint8Array): boolean;
  sign(key: PrivateKey, hash: string, saltLength: number, data: Uint8Array): Uint8Array;
}

/** What portable code needs and web standards lack. `system/platform.ts` has Node's. */
export interface Platform {
  crypto: SyncCrypto;
  /** Answers plugins' HTTP requests in place of the network. */
  fetch?: Fetch;
  /** The sandbox's `BRIDGE`, where Wasm cannot be compiled at run time. */
  bridge?: WebAssembly.Module;
  /** Gives zeroed bytes that may be many, where the runtime has a better way than `new Uint8Array`. */
  allocate?(length: number): Uint8Array;
  /** The SHA-256 of a text, in base64url. */
  sha256(text: string): string;
  /**
   * Undoes one content coding of bytes that may be cut short, and stops once it is past `cap`.
   * Undefined if the coding is unknown, or gives nothing.
   */
  decompress(
    coding: string,
    bytes: Uint8Array,
    cap: number,
  ): Promise<{ bytes: Uint8Array; damaged: boolean } | undefined>;
  /** Resolves after the I/O that is due now, such as sending a response. */
  nextTurn(): Promise<void>;
  /** The CPU time that this thread has used, in milliseconds. */
  cpuMs(): number;
  /** Runs the body of a function, with these values in place of the globals of the same names. */
  runScript(body: string, globals: Record<string, unknown>): unknown;
}
