import type { PublicKey } from '#wit/crypto';
import { HASHES, WEB_HASHES } from '../../common/hashes.js';
import { readPrivateKey } from '../base/keys.js';
import type { SyncCrypto } from '../base/platform.js';
import { atMost } from './bounds.js';
import { running } from './compiled.js';
import type { HostCalls } from './task.js';
import { asWitResult, type WitResult } from './wit-result.js';

const DIGESTS = Object.values(HASHES);
const ALGORITHMS = ['RSASSA-PKCS1-v1_5', 'RSA-PSS', 'ECDSA', 'Ed25519'];
const FORMATS = ['raw', 'spki', 'jwk'];

/** In ticks. A key has its price whether or not the host remembers it, so that a call always costs the same. */
const PRICE = { call: 2000, byte: 0.5, key: 100_000 };

function signaturePrice({ algorithm }: PublicKey, bits: number): number {
  if (algorithm.startsWith('RSA')) return (bits / 16) ** 2;
  return bits <= 256 ? 40_000 : bits * 1000;
}

const signingPrice = (kind: string, bits: number): number => (kind === 'RSA' ? (bits / 24) ** 3 : bits * 2000);

function oneOf(value: string, known: string[]): string {
  if (known.includes(value)) return value;
  throw new Error(`${JSON.stringify(value.slice(0, 40))} is not supported. Use ${known.join(', ')}`);
}

/** The contract's `crypto`, less `random-bytes`, and its `signing`. It runs on the guest's own thread, and is paid for in fuel. */
export function cryptoFunctions(crypto: SyncCrypto, enter: () => HostCalls): Record<string, unknown> {
  function charged<T>(inputs: Uint8Array[], work: () => T): WitResult<T> {
    enter();
    running.meter?.burn(inputs.reduce((sum, { length }) => sum + length * PRICE.byte, PRICE.call));
    return asWitResult(work);
  }
  function bitsOf(key: PublicKey): number {
    oneOf(key.algorithm, ALGORITHMS);
    oneOf(key.format, FORMATS);
    atMost('bytes in a key', key.data.length);
    running.meter?.burn(PRICE.key);
    return crypto.keyBits(key);
  }
  return {
    digest: (hash: string, data: Uint8Array) => charged([data], () => crypto.digest(oneOf(hash, DIGESTS), data)),
    hmac: (hash: string, key: Uint8Array, data: Uint8Array) =>
      charged([key, data], () => {
        atMost('bytes in a key', key.length);
        return crypto.hmac(oneOf(hash, DIGESTS), key, data);
      }),
    keyBits: (key: PublicKey) => charged([key.data], () => bitsOf(key)),
    verify: (key: PublicKey, hash: string, saltLength: number, signature: Uint8Array, data: Uint8Array) =>
      charged([key.data, signature, data], () => {
        if (key.algorithm !== 'Ed25519') oneOf(hash, WEB_HASHES);
        const price = signaturePrice(key, bitsOf(key));
        running.meter?.burn(price);
        return crypto.verify(key, hash, saltLength, signature, data);
      }),
    sign: (algorithm: string, pkcs8: Uint8Array, hash: string, saltLength: number, data: Uint8Array) =>
      charged([pkcs8, data, data], () => {
        if (oneOf(algorithm, ALGORITHMS) !== 'Ed25519') oneOf(hash, WEB_HASHES);
        atMost('bytes in a key', pkcs8.length);
        const key = readPrivateKey(algorithm, pkcs8);
        running.meter?.burn(PRICE.key + signingPrice(key.kind, key.bits));
        // ECDSA and RSA-PSS draw random numbers, and a handler that runs again must send the same requests.
        const question = [algorithm, hash, saltLength, crypto.hmac('SHA-256', pkcs8, data)].join();
        return enter().steady(question, crypto.sign(key, hash, saltLength, data));
      }),
  };
}
