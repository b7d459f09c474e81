// The keys that plugins may check and make signatures with, on any platform.

import type { PublicKey } from '#wit/crypto';
import { bitLength, contentsOf, keyKindOf, membersOf } from '../../common/der.js';

const RSA_BITS = { least: 1024, most: 8192, mostToSign: 4096 };
/** The time that a check takes grows with the exponent's length. Real keys have 65,537. */
const MAX_EXPONENT = 2n ** 32n + 1n;

export function checkRsa(bits: number, exponent: bigint): void {
  if (bits >= RSA_BITS.least && bits <= RSA_BITS.most && exponent >= 3n && exponent <= MAX_EXPONENT) return;
  throw new Error(`an RSA key must have ${RSA_BITS.least} to ${RSA_BITS.most} bits, and an exponent from 3 to 2^32+1`);
}

/** It has no cause, since that may quote the key. */
export const noKey = ({ algorithm, format }: PublicKey): Error =>
  new Error(`that is no public key for ${algorithm} in the format ${format}`);

export interface PrivateKey {
  algorithm: string;
  /** `RSA`, or a curve's name. */
  kind: string;
  bits: number;
  pkcs8: Uint8Array;
  /** RSA's modulus and its private exponent, or a curve's secret alone. */
  parts: Uint8Array[];
}

function rsaParts(key: Uint8Array | undefined): Pick<PrivateKey, 'bits' | 'parts'> {
  const [, n, e, d, ...halves] = membersOf(key) as [Uint8Array, Uint8Array, Uint8Array, Uint8Array, ...Uint8Array[]];
  const bits = bitLength(n);
  // Nothing can interrupt a signature, and longer numbers than a real key has would make it take long.
  const isReal =
    halves.length === 5 &&
    e.length <= 5 &&
    d.length <= n.length &&
    halves.every((half) => half.length <= n.length / 2 + 2);
  if (isReal && bits >= RSA_BITS.least && bits <= RSA_BITS.mostToSign) return { bits, parts: [n, d] };
  throw new Error(`an RSA key that signs must have two primes, and ${RSA_BITS.least} to ${RSA_BITS.mostToSign} bits`);
}

export function readPrivateKey(algorithm: string, pkcs8: Uint8Array): PrivateKey {
  const [, identifier, key] = membersOf(pkcs8);
  const kind = keyKindOf(identifier) ?? '';
  if (algorithm === 'ECDSA' ? !kind.startsWith('P-') : kind !== algorithm.replace(/^RSA.*/, 'RSA'))
    throw new Error(`that is no private key for ${algorithm}`);
  const common = { algorithm, kind, pkcs8 };
  if (kind === 'RSA') return { ...common, ...rsaParts(key) };
  if (kind === 'Ed25519') return { ...common, bits: 256, parts: contentsOf(key) };
  return { ...common, bits: Number(kind.slice(2)), parts: membersOf(key).slice(1, 2) };
}
