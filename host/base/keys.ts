// The public keys that plugins may check signatures with, on any platform.
import type { PublicKey } from '#wit/crypto';

const RSA_BITS = { least: 1024, most: 8192 };
/** The time that a check takes grows with the exponent's length. Real keys have 65,537. */
const MAX_EXPONENT = 2n ** 32n + 1n;

export function checkRsa(bits: number, exponent: bigint): void {
  if (bits >= RSA_BITS.least && bits <= RSA_BITS.most && exponent >= 3n && exponent <= MAX_EXPONENT) return;
  throw new Error(`an RSA key must have ${RSA_BITS.least} to ${RSA_BITS.most} bits, and an exponent from 3 to 2^32+1`);
}

/** It has no cause, since that may quote the key. */
export const noKey = ({ algorithm, format }: PublicKey): Error =>
  new Error(`that is no public key for ${algorithm} in the format ${format}`);
