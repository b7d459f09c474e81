import type { PublicKey } from '#wit/crypto';
import { messageOf } from '../base/errors.js';
import type { SyncCrypto } from '../base/platform.js';
import { atMost } from './bounds.js';
import { running } from './compiled.js';

const HASHES = ['SHA-1', 'SHA-256', 'SHA-384', 'SHA-512'];
const ALGORITHMS = ['RSASSA-PKCS1-v1_5', 'RSA-PSS', 'ECDSA', 'Ed25519'];
const FORMATS = ['raw', 'spki', 'jwk'];

/** In ticks. A key has its price whether or not the host remembers it, so that a call always costs the same. */
const PRICE = { call: 2000, byte: 0.5, key: 100_000 };

function signaturePrice({ algorithm }: PublicKey, bits: number): number {
  if (algorithm.startsWith('RSA')) return (bits / 16) ** 2;
  return bits <= 256 ? 40_000 : bits * 1000;
}

function oneOf(value: string, known: string[]): string {
  if (known.includes(value)) return value;
  throw new Error(`${JSON.stringify(value.slice(0, 40))} is not supported. Use ${known.join(', ')}`);
}

type Outcome<T> = { tag: 'ok'; val: T } | { tag: 'err'; val: string };

/** The contract's `crypto`, less `random-bytes`. It runs on the guest's own thread, and is paid for in fuel. */
export function cryptoFunctions(crypto: SyncCrypto, enter: () => void): object {
  function charged<T>(inputs: Uint8Array[], work: () => T): Outcome<T> {
    enter();
    running.meter?.burn(inputs.reduce((sum, { length }) => sum + length * PRICE.byte, PRICE.call));
    try {
      return { tag: 'ok', val: work() };
    } catch (error) {
      if (running.meter?.met) throw error;
      return { tag: 'err', val: messageOf(error) };
    }
  }
  function bitsOf(key: PublicKey): number {
    oneOf(key.algorithm, ALGORITHMS);
    oneOf(key.format, FORMATS);
    atMost('bytes in a key', key.data.length);
    running.meter?.burn(PRICE.key);
    return crypto.keyBits(key);
  }
  return {
    digest: (hash: string, data: Uint8Array) => charged([data], () => crypto.digest(oneOf(hash, HASHES), data)),
    hmac: (hash: string, key: Uint8Array, data: Uint8Array) =>
      charged([key, data], () => {
        atMost('bytes in a key', key.length);
        return crypto.hmac(oneOf(hash, HASHES), key, data);
      }),
    keyBits: (key: PublicKey) => charged([key.data], () => bitsOf(key)),
    verify: (key: PublicKey, hash: string, saltLength: number, signature: Uint8Array, data: Uint8Array) =>
      charged([key.data, signature, data], () => {
        if (key.algorithm !== 'Ed25519') oneOf(hash, HASHES);
        const price = signaturePrice(key, bitsOf(key));
        running.meter?.burn(price);
        return crypto.verify(key, hash, saltLength, signature, data);
      }),
  };
}
