// Web Crypto is asynchronous, and a guest cannot wait. So a pack does the same work in JavaScript.
import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { hmac } from '@noble/hashes/hmac.js';
import { sha1 } from '@noble/hashes/legacy.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { mgf1, PKCS1_SHA1, PKCS1_SHA256, PKCS1_SHA384, PKCS1_SHA512, PSS } from 'micro-rsa-dsa-dh/rsa.js';
import type { PublicKey } from '#wit/crypto';
import { concatenated } from '../../base/bytes.js';
import { checkRsa, noKey } from '../../base/keys.js';
import type { SyncCrypto } from '../../base/platform.js';

const HASHES = new Map([
  ['SHA-1', { hash: sha1 as typeof sha256, pkcs1: PKCS1_SHA1 }],
  ['SHA-256', { hash: sha256, pkcs1: PKCS1_SHA256 }],
  ['SHA-384', { hash: sha384 as never, pkcs1: PKCS1_SHA384 }],
  ['SHA-512', { hash: sha512 as never, pkcs1: PKCS1_SHA512 }],
]);
const CURVES = new Map([
  ['P-256', p256],
  ['P-384', p384],
  ['P-521', p521],
]);
/** The algorithm of a key in SPKI, as its DER has it. */
const IDENTIFIERS: Record<string, string> = {
  RSA: '06092a864886f70d0101010500',
  'P-256': '06072a8648ce3d020106082a8648ce3d030107',
  'P-384': '06072a8648ce3d020106052b81040022',
  'P-521': '06072a8648ce3d020106052b81040023',
  Ed25519: '06032b6570',
};

type Key = { bits: number } & ({ n: bigint; e: bigint } | { point: Uint8Array });

function hashOf(name: string): NonNullable<ReturnType<typeof HASHES.get>> {
  const found = HASHES.get(name);
  if (!found) throw new Error(`there is no hash ${name.slice(0, 20)}`);
  return found;
}

/** The contents of the DER values that lie side by side in these bytes. */
function valuesIn(der: Uint8Array = new Uint8Array()): Uint8Array[] {
  const values: Uint8Array[] = [];
  for (let at = 0; at < der.length; ) {
    const first = der[at + 1] ?? 0;
    const start = at + 2 + (first < 128 ? 0 : first - 128);
    at = start + (first < 128 ? first : Number(bytesToNumberBE(der.subarray(at + 2, start))));
    if (at > der.length) throw new Error('it is cut off');
    values.push(der.subarray(start, at));
  }
  return values;
}

const fromBase64url = (text: string): Uint8Array =>
  Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (character) => character.charCodeAt(0));

/** An RSA key's two numbers, or a curve's point. */
function partsOf({ format, data }: PublicKey, kind: string): Uint8Array[] {
  if (format === 'spki') {
    const [identifier = data, bits = data] = valuesIn(valuesIn(data)[0]);
    if (bytesToHex(identifier) !== IDENTIFIERS[kind]) throw new Error('it is of another kind');
    return kind === 'RSA' ? valuesIn(valuesIn(bits.subarray(1))[0]) : [bits.subarray(1)];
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
  digest: (name, data) => hashOf(name).hash(data),
  hmac: (name, key, data) => hmac(hashOf(name).hash, key, data),
  keyBits: (key) => parse(key).bits,
  verify(given, name, saltLength, signature, data) {
    const key = parse(given);
    try {
      if ('point' in key && given.algorithm === 'Ed25519')
        return ed25519.verify(signature, data, key.point, { zip215: false });
      const { hash, pkcs1 } = hashOf(name);
      if ('point' in key)
        return (
          CURVES.get(given.curve)?.verify(signature, hash(data), key.point, { prehash: false, lowS: false }) === true
        );
      const scheme = given.algorithm === 'RSA-PSS' ? PSS(hash, mgf1(hash), saltLength) : pkcs1;
      return scheme.verify(key, data, signature);
    } catch {
      // A signature of the wrong length is a wrong signature.
      return false;
    }
  },
};
