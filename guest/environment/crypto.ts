// Web Crypto for checking what others have signed. The host does the work.
import type { PublicKey } from '#wit/crypto';
import type { Imports } from '../../common/contract.js';
import { WEB_HASHES } from '../../common/hashes.js';
import { areEqual, bytesOf, fromLatin1 } from './bytes.js';
import { compute, connection, provide, servicesFor } from './connection.js';

interface Parameters {
  name: string;
  hash?: string | { name: string };
  namedCurve?: string;
  saltLength?: number;
}

const ALGORITHMS = ['HMAC', 'RSASSA-PKCS1-v1_5', 'RSA-PSS', 'ECDSA', 'Ed25519'];
const MAX_RANDOM_BYTES = 65_536;

/** A key's bytes are out of reach of whatever prints the key. */
const materials = new WeakMap<CryptoKey, PublicKey>();

/** A DOMException has no stack on every engine, and the author's line comes from that. */
const failure = (name: string, message: string): Error => Object.assign(new Error(message), { name });

function named(given: unknown, known: string[]): string {
  const name = String((given as Parameters | undefined)?.name ?? given);
  const found = known.find((one) => one.toLowerCase() === name.toLowerCase());
  if (found) return found;
  throw failure('NotSupportedError', `${name.slice(0, 40)} is not supported here. Use ${known.join(', ')}`);
}

function viaHost<T>(kind: string, call: (host: Imports['crypto']) => T): T {
  return compute(
    ({ crypto }) => call(crypto),
    (message) => failure(kind, message),
  );
}

const bufferOf = (bytes: Uint8Array): ArrayBuffer => new Uint8Array(bytes).buffer;

class CryptoKey {
  readonly type: 'secret' | 'public';
  readonly algorithm: Omit<Parameters, 'hash'> & { hash?: { name: string } };
  readonly extractable: boolean;
  readonly usages: string[];

  constructor(algorithm: CryptoKey['algorithm'], extractable: boolean, usages: string[]) {
    this.type = algorithm.name === 'HMAC' ? 'secret' : 'public';
    this.algorithm = algorithm;
    this.extractable = extractable;
    this.usages = usages;
  }

  get [Symbol.toStringTag](): string {
    return 'CryptoKey';
  }
}

function keyBytes(format: string, data: unknown, isSecret: boolean, usages: string[]): Uint8Array {
  if (format !== 'jwk') return new Uint8Array(bytesOf(data));
  const {
    kty,
    crv,
    n,
    e,
    x,
    y,
    d,
    k,
    use = 'sig',
    key_ops = usages,
  } = data as Record<string, string> & { key_ops?: string[] };
  if (use !== 'sig' || usages.some((usage) => !key_ops.includes(usage)) || isSecret !== (kty === 'oct'))
    throw failure('DataError', 'that JWK is not meant for this algorithm or use');
  if (!isSecret) return fromLatin1(JSON.stringify({ kty, crv, n, e, x, y, d }));
  return fromLatin1(
    atob(
      String(k ?? '')
        .replaceAll('-', '+')
        .replaceAll('_', '/'),
    ),
  );
}

function materialOf(given: unknown, key: CryptoKey, usage: string): PublicKey {
  const material = materials.get(key);
  if (!material) throw new TypeError('this needs a key from importKey. Did you await it?');
  if (named(given, ALGORITHMS) === material.algorithm && key.usages.includes(usage)) return material;
  throw failure('InvalidAccessError', `that key is for ${material.algorithm}, to ${key.usages.join(' and ')}`);
}

const hmac = (key: CryptoKey, secret: Uint8Array, data: unknown): Uint8Array =>
  viaHost('OperationError', (host) => host.hmac(key.algorithm.hash?.name ?? '', secret, bytesOf(data)));

export const subtle = {
  async digest(algorithm: unknown, data: unknown): Promise<ArrayBuffer> {
    return bufferOf(viaHost('OperationError', (host) => host.digest(named(algorithm, WEB_HASHES), bytesOf(data))));
  },

  async importKey(
    format: string,
    data: unknown,
    given: Parameters,
    extractable: boolean,
    usages: string[],
  ): Promise<CryptoKey> {
    const name = named(given, ALGORITHMS);
    const isSecret = name === 'HMAC';
    named(format, isSecret ? ['raw', 'jwk'] : name.startsWith('RSA') ? ['spki', 'jwk'] : ['raw', 'spki', 'jwk']);
    for (const usage of usages) named(usage, isSecret ? ['sign', 'verify'] : ['verify']);
    const curve = name === 'ECDSA' ? named(given.namedCurve, ['P-256', 'P-384', 'P-521']) : '';
    const material = { algorithm: name, curve, format, data: keyBytes(format, data, isSecret, usages) };
    // A secret that was never set must not become a key that anyone has.
    if (material.data.length === 0) throw failure('DataError', 'the key is empty');
    let bits = isSecret ? material.data.length * 8 : undefined;
    const size = (): number => {
      bits ??= viaHost('DataError', (host) => host.keyBits(material));
      return bits;
    };
    // At build time there is no host, so a bad key fails when it is first used.
    if (connection.services) size();
    const algorithm: CryptoKey['algorithm'] = curve ? { name, namedCurve: curve } : { name };
    if (isSecret || name.startsWith('RSA')) {
      algorithm.hash = { name: named(given.hash, WEB_HASHES) };
      Object.defineProperty(algorithm, isSecret ? 'length' : 'modulusLength', { get: size, enumerable: true });
    }
    const key = new CryptoKey(algorithm, Boolean(extractable), [...usages]);
    materials.set(key, material);
    return key;
  },

  async sign(algorithm: unknown, key: CryptoKey, data: unknown): Promise<ArrayBuffer> {
    return bufferOf(hmac(key, materialOf(algorithm, key, 'sign').data, data));
  },

  async verify(algorithm: Parameters, key: CryptoKey, signature: unknown, data: unknown): Promise<boolean> {
    const material = materialOf(algorithm, key, 'verify');
    const given = bytesOf(signature);
    if (key.type === 'secret') return areEqual(hmac(key, material.data, data), given);
    const hash = material.algorithm === 'ECDSA' ? named(algorithm.hash, WEB_HASHES) : (key.algorithm.hash?.name ?? '');
    const { saltLength = material.algorithm === 'RSA-PSS' ? -1 : 0 } = algorithm;
    if (!(saltLength >= 0 && saltLength <= 1024)) throw new TypeError('RSA-PSS needs a saltLength');
    return viaHost('DataError', (host) => host.verify(material, hash, Math.floor(saltLength), given, bytesOf(data)));
  },
};

export function getRandomValues<T extends ArrayBufferView>(array: T): T {
  if (!/Int|Uint/.test(Object.prototype.toString.call(array)) || !ArrayBuffer.isView(array))
    throw failure('TypeMismatchError', 'this needs an array of integers, such as a Uint8Array');
  const bytes = bytesOf(array);
  if (bytes.length > MAX_RANDOM_BYTES) throw failure('QuotaExceededError', `ask for at most ${MAX_RANDOM_BYTES} bytes`);
  bytes.set(servicesFor('crypto').imports.crypto.randomBytes(bytes.length));
  return array;
}

export function randomUUID(): string {
  const bytes = getRandomValues(new Uint8Array(16));
  const versioned = bytes.map((byte, at) => (at === 6 ? 0x40 | (byte & 15) : at === 8 ? 0x80 | (byte & 63) : byte));
  const digits = Array.from(versioned, (byte) => byte.toString(16).padStart(2, '0')).join('');
  return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export const webcrypto = { subtle, getRandomValues, randomUUID };

provide({ crypto: webcrypto, CryptoKey });
