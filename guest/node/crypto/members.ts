import { areEqual, bytesOf } from '../../environment/bytes.js';

export { getRandomValues, randomUUID, subtle, webcrypto } from '../../environment/crypto.js';
export { createHash, createHmac, getHashes, Hash, Hmac, hash } from './hashes.js';
export { createPrivateKey, createPublicKey, createSecretKey, KeyObject } from './keys.js';
export { randomBytes, randomFillSync, randomInt } from './random.js';
export { constants, createSign, createVerify, Sign, sign, Verify, verify } from './signatures.js';

export function timingSafeEqual(a: unknown, b: unknown): boolean {
  const [one, other] = [bytesOf(a), bytesOf(b)];
  if (one.length !== other.length) throw new RangeError('Input buffers must have the same byte length');
  return areEqual(one, other);
}
