// Web Crypto is asynchronous, and a guest cannot wait. So a pack does the same work in JavaScript.
import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { hmac } from '@noble/hashes/hmac.js';
import { md5, ripemd160, sha1 } from '@noble/hashes/legacy.js';
import { sha224, sha256, sha384, sha512, sha512_256 } from '@noble/hashes/sha2.js';
import { sha3_224, sha3_256, sha3_384, sha3_512 } from '@noble/hashes/sha3.js';
import { mgf1, PKCS1_SHA1, PKCS1_SHA256, PKCS1_SHA384, PKCS1_SHA512, PSS } from 'micro-rsa-dsa-dh/rsa.js';
import type { PublicKey } from '#wit/crypto';
import { keyKindOf, membersOf } from '../../../common/der.js';
import { concatenated } from '../../base/bytes.js';
import { checkRsa, noKey } from '../../base/keys.js';
import type { SyncCrypto } from '../../base/platform.js';

const HASHES = new Map<string, unknown>(
  Object.entries({
    ...{ MD5: md5, 'RIPEMD-160': ripemd160, 'SHA-1': sha1, 'SHA-224': sha224, 'SHA-256': sha256, 'SHA-384': sha384 },
    ...{ 'SHA-512': sha512, 'SHA-512/256': sha512_256 },
    ...{ 'SHA3-224': sha3_224, 'SHA3-256': sha3_256, 'SHA3-384': sha3_384, 'SHA3-512': sha3_512 },
  }),
);
const PKCS1 = new Map([
  ['SHA-1', PKCS1_SHA1],
  ['SHA-256', PKCS1_SHA256],
  ['SHA-384', PKCS1_SHA384],
  ['SHA-512', PKCS1_SHA512],
]);
const CURVES = new Map([
  ['P-256', p256],
  ['P-384', p384],
  ['P-521', p521],
]);

type Key = { bits: number } & ({ n: bigint; e: bigint } | { point: Uint8Array });

function hashOf(name: string): typeof sha256 {
  const found = HASHES.get(name);
  if (!found) throw new Error(`there is no hash ${name.slice(0, 20)}`);
  return found as typeof sha256;
}

function rsaScheme(algorithm: string, name: string, saltLength: number): typeof PKCS1_SHA256 {
  const hash = hashOf(name);
  return algorithm === 'RSA-PSS' ? PSS(hash, mgf1(hash), saltLength) : (PKCS1.get(name) as typeof PKCS1_SHA256);
}

const fromBase64url = (text: string): Uint8Array =>
  Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (character) => character.charCodeAt(0));

/** An RSA key's two numbers, or a curve's point. */
function partsOf({ format, data }: PublicKey, kind: string): Uint8Array[] {
  if (format === 'spki') {
    const [identifier = data, bits = data] = membersOf(data);
    if (keyKindOf(identifier) !== kind) throw new Error('it is of another kind');
    return kind === 'RSA' ? membersOf(bits.subarray(1)) : [bits.subarray(1)];
  }
  if (format !== 'jwk') return [data];
  const { kty, crv, n, e, x, y, d } = JSON.parse(new TextDecoder().decode(data));
  if (d !== undefined || (kty === 'RSA' ? kty : crv) !== kind) throw new Error('it is private, or of another kind');
  if (kind === 'RSA') return [n, e].map(fromBase64url);
  return [kind === 'Ed25519' ? fromBase64url(x) : concatenated([Uint8Array.of(4), ...[x, y].map(fromBase64url)])];
}

function read(key: PublicKey): Key {
  const kind = key.algorithm === 'ECDSA' ? key.curve : key.algorithm.replace(/^RSA.*/, 'RSA');
  try {
    const [first, second] = partsOf(key, kind) as [Uint8Array, Uint8Array];
    if (kind === 'RSA') {
      const n = bytesToNumberBE(first);
      return { n, e: bytesToNumberBE(second), bits: n.toString(2).length };
    }
    (kind === 'Ed25519' ? ed25519 : (CURVES.get(kind) as typeof p256)).Point.fromBytes(first);
    return { point: first, bits: Number(kind.slice(2).replace('25519', '256')) };
  } catch {
    throw noKey(key);
  }
}

function parse(given: PublicKey): Key {
  const key = read(given);
  if ('n' in key) checkRsa(key.bits, key.e);
  return key;
}

export const PORTABLE_CRYPTO: SyncCrypto = {
  digest: (name, data) => hashOf(name)(data),
  hmac: (name, key, data) => hmac(hashOf(name), key, data),
  keyBits: (key) => parse(key).bits,
  verify(given, name, saltLength, signature, data) {
    const key = parse(given);
    try {
      if ('point' in key && given.algorithm === 'Ed25519')
        return ed25519.verify(signature, data, key.point, { zip215: false });
      const hash = hashOf(name);
      if ('point' in key)
        return (
          CURVES.get(given.curve)?.verify(signature, hash(data), key.point, { prehash: false, lowS: false }) === true
        );
      return rsaScheme(given.algorithm, name, saltLength).verify(key, data, signature);
    } catch {
      // A signature of the wrong length is a wrong signature.
      return false;
    }
  },
  sign({ algorithm, kind, parts }, name, saltLength, data) {
    const [first, second] = parts as [Uint8Array, Uint8Array];
    if (kind === 'Ed25519') return ed25519.sign(data, first);
    if (kind !== 'RSA') return (CURVES.get(kind) as typeof p256).sign(hashOf(name)(data), first, { prehash: false });
    return rsaScheme(algorithm, name, saltLength).sign({ n: bytesToNumberBE(first), d: bytesToNumberBE(second) }, data);
  },
};
