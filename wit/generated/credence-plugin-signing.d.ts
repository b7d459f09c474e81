/** @module Interface credence:plugin/signing@1.2.0 **/
/**
 * `key` is in PKCS #8. The other arguments and the result are as in `crypto.verify`.
 *
 * @throws {string} To return the error of the result, throw it, or an `Error` that has it as its `payload`.
 */
export function sign(algorithm: string, key: Uint8Array, hash: string, saltLength: number, data: Uint8Array): Uint8Array;
