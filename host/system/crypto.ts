import {
  constants,
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  ECDH,
  type KeyObject,
  sign,
  verify,
} from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { PublicKey } from '#wit/crypto';
import { HASHES } from '../../common/hashes.js';
import { checkRsa, noKey } from '../base/keys.js';
import type { SyncCrypto } from '../base/platform.js';

const CURVES = new Map([
  ['P-256', { name: 'prime256v1', bits: 256 }],
  ['P-384', { name: 'secp384r1', bits: 384 }],
  ['P-521', { name: 'secp521r1', bits: 521 }],
]);

const base64url = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64url');

function jwkOf({ algorithm, curve, format, data }: PublicKey): object {
  if (format === 'jwk') {
    const { kty, crv, n, e, x, y, d } = JSON.parse(Buffer.from(data).toString());
    if (d !== undefined) throw new Error('it is a private key');
    return { kty, crv, n, e, x, y };
  }
  if (algorithm === 'Ed25519') return { kty: 'OKP', crv: algorithm, x: base64url(data) };
  const point = ECDH.convertKey(data, CURVES.get(curve)?.name ?? '', undefined, undefined, 'uncompressed') as Buffer;
  const half = 1 + (point.length >> 1);
  return { kty: 'EC', crv: curve, x: base64url(point.subarray(1, half)), y: base64url(point.subarray(half)) };
}

function read(key: PublicKey): KeyObject {
  try {
    return key.format === 'spki'
      ? createPublicKey({ key: Buffer.from(key.data), format: 'der', type: 'spki' })
      : createPublicKey({ key: jwkOf(key) as never, format: 'jwk' });
  } catch {
    throw noKey(key);
  }
}

function parse(key: PublicKey): { object: KeyObject; bits: number } {
  const object = read(key);
  const { asymmetricKeyType: type, asymmetricKeyDetails: details = {} } = object;
  const curve = CURVES.get(key.curve);
  if (key.algorithm === 'Ed25519' && type === 'ed25519') return { object, bits: 256 };
  if (key.algorithm === 'ECDSA' && curve && details.namedCurve === curve.name) return { object, bits: curve.bits };
  if (!key.algorithm.startsWith('RSA') || type !== 'rsa')
    throw new Error(`that key is not for ${key.algorithm} ${key.curve}`.trim());
  const { modulusLength: bits = 0, publicExponent = 0n } = details;
  checkRsa(bits, publicExponent);
  return { object, bits };
}

/** Parsing a key takes longer than checking a signature with it. */
const keys = new LRUCache<string, ReturnType<typeof parse>>({ max: 256 });

function parsed(key: PublicKey): ReturnType<typeof parse> {
  const name = JSON.stringify([key.algorithm, key.curve, key.format, base64url(key.data)]);
  const known = keys.get(name) ?? parse(key);
  keys.set(name, known);
  return known;
}

const NODE_NAMES = new Map(Object.entries(HASHES).map(([node, contract]) => [contract, node]));
const nodeName = (hash: string): string => NODE_NAMES.get(hash) as string;

function optionsFor(algorithm: string, key: KeyObject, saltLength: number) {
  const pss = algorithm === 'RSA-PSS' && { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength };
  return { key, dsaEncoding: 'ieee-p1363', ...pss } as const;
}

export const NODE_CRYPTO: SyncCrypto = {
  digest: (hash, data) => createHash(nodeName(hash)).update(data).digest(),
  hmac: (hash, key, data) => createHmac(nodeName(hash), key).update(data).digest(),
  keyBits: (key) => parsed(key).bits,
  verify(key, hash, saltLength, signature, data) {
    const { object, bits } = parsed(key);
    // OpenSSL takes a PSS signature without its leading zeros, which would give one signature two spellings.
    if (key.algorithm.startsWith('RSA') && signature.length !== Math.ceil(bits / 8)) return false;
    const options = optionsFor(key.algorithm, object, saltLength);
    try {
      return verify(key.algorithm === 'Ed25519' ? null : nodeName(hash), data, options, signature);
    } catch {
      // A signature of the wrong length is a wrong signature.
      return false;
    }
  },
  sign({ algorithm, pkcs8 }, hash, saltLength, data) {
    const key = createPrivateKey({ key: Buffer.from(pkcs8), format: 'der', type: 'pkcs8' });
    return sign(algorithm === 'Ed25519' ? null : nodeName(hash), data, optionsFor(algorithm, key, saltLength));
  },
};
