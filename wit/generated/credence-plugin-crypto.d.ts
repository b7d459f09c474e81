/** @module Interface credence:plugin/crypto@1.2.0 **/
/**
 * `hash` is `SHA-1`, `SHA-256`, `SHA-384` or `SHA-512`. docs/reference/contract.md lists more, for these two functions.
 *
 * @throws {string} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function digest(hash: string, data: Uint8Array): Uint8Array;
/**
 * @throws {string} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function hmac(hash: string, key: Uint8Array, data: Uint8Array): Uint8Array;
/**
 * Checks a key, and returns its size.
 *
 * @throws {string} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function keyBits(key: PublicKey): number;
/**
 * `salt-length` is for RSA-PSS. An ECDSA signature is r and then s.
 *
 * @throws {string} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function verify(key: PublicKey, hash: string, saltLength: number, signature: Uint8Array, data: Uint8Array): boolean;
/**
 * Up to 65,536 bytes that are fit for secrets. A result that asked for any is not cached.
 */
export function randomBytes(length: number): Uint8Array;
/**
 * A public key of at most 8 KiB, and what it is for.
 */
export interface PublicKey {
  /**
   * `RSASSA-PKCS1-v1_5`, `RSA-PSS`, `ECDSA` or `Ed25519`.
   */
  algorithm: string,
  /**
   * `P-256`, `P-384` or `P-521`, for ECDSA.
   */
  curve: string,
  /**
   * `raw`, `spki`, or `jwk` as JSON.
   */
  format: string,
  data: Uint8Array,
}
