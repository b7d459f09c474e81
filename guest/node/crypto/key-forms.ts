// Keys as people keep them, turned into the two forms that the host takes: SPKI and PKCS #8.
import { contentsOf, KEY_KINDS, keyKindOf, membersOf, readDer, TAG, unsigned } from '../../../common/der.js';
import { Buffer } from '../buffer.js';

export type Jwk = Record<string, string | undefined>;

export interface KeyPair {
  /** The content of its AlgorithmIdentifier. */
  identifier: Uint8Array;
  /** What SPKI's bit string holds. A private key may lack it. */
  publicKey?: Uint8Array;
  /** What PKCS #8's octet string holds. */
  privateKey?: Uint8Array;
}

const PEM = /-----BEGIN ([A-Z\d ]*(?:KEY|CERTIFICATE))-----([^-]*)-----END \1-----/;
const EC_IDENTIFIER = '06072a8648ce3d0201';
const RSA_PARTS = ['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'];

export function der(tag: number, ...parts: Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Uint8Array.of(tag, ...size), content]);
}

export function integer(bytes: Uint8Array): Buffer {
  const digits = unsigned(bytes);
  return der(TAG.integer, new Uint8Array((digits[0] ?? 128) >> 7), digits);
}

const identifierOf = (kind: string): Buffer => Buffer.from(KEY_KINDS[kind] as string, 'hex');
const rsaPublic = (n: Uint8Array, e: Uint8Array): Buffer => der(TAG.sequence, integer(n), integer(e));

function fromSpki([identifier, bits]: Uint8Array[]): KeyPair {
  if (identifier?.[0] !== TAG.identifier || !bits) throw new Error('it is no SPKI');
  return { identifier, publicKey: bits.subarray(1) };
}

/** What a field of an elliptic curve's private key holds, with its own tag and length. */
const tagged = (key: Uint8Array, tag: number): Uint8Array | undefined =>
  readDer(contentsOf(key)[0]).find((one) => one.tag === tag)?.content;

function fromPrivate(identifier: Uint8Array, privateKey: Uint8Array): KeyPair {
  if (keyKindOf(identifier) === 'RSA') {
    const [, n, e] = membersOf(privateKey) as [Uint8Array, Uint8Array, Uint8Array];
    return { identifier, privateKey, publicKey: rsaPublic(n, e) };
  }
  const isCurve = Buffer.from(identifier).toString('hex').startsWith(EC_IDENTIFIER);
  return {
    identifier,
    privateKey,
    publicKey: isCurve ? contentsOf(tagged(privateKey, TAG.second))[0]?.subarray(1) : undefined,
  };
}

const READERS: Record<string, (bytes: Uint8Array) => KeyPair> = {
  spki: (bytes) => fromSpki(membersOf(bytes)),
  certificate(bytes) {
    const fields = readDer(membersOf(bytes)[0]).filter(({ tag }) => tag !== TAG.first);
    return fromSpki(contentsOf(fields[5]?.content));
  },
  pkcs1: (bytes) =>
    membersOf(bytes).length > 2
      ? fromPrivate(identifierOf('RSA'), bytes)
      : { identifier: identifierOf('RSA'), publicKey: bytes },
  pkcs8: (bytes) => fromPrivate(...(membersOf(bytes).slice(1, 3) as [Uint8Array, Uint8Array])),
  sec1: (bytes) =>
    fromPrivate(Buffer.concat([Buffer.from(EC_IDENTIFIER, 'hex'), tagged(bytes, TAG.first) as Uint8Array]), bytes),
};

const PEM_TYPES: Record<string, string> = {
  'PUBLIC KEY': 'spki',
  'PRIVATE KEY': 'pkcs8',
  'RSA PUBLIC KEY': 'pkcs1',
  'RSA PRIVATE KEY': 'pkcs1',
  'EC PRIVATE KEY': 'sec1',
};

export function fromDer(bytes: Uint8Array, type: string = ''): KeyPair {
  try {
    return (READERS[type] as (typeof READERS)[string])(bytes);
  } catch {
    throw new Error('that is no key in SPKI, PKCS #1, PKCS #8 or SEC 1, and no certificate. It cannot be encrypted');
  }
}

export function fromPem(text: string): KeyPair {
  const [, label = '', digits = ''] = PEM.exec(text) ?? [];
  return fromDer(Buffer.from(digits, 'base64'), label.endsWith('CERTIFICATE') ? 'certificate' : PEM_TYPES[label]);
}

export function fromJwk(jwk: Jwk): KeyPair {
  const kind = String(jwk.kty === 'RSA' ? jwk.kty : jwk.crv);
  if (!Object.hasOwn(KEY_KINDS, kind))
    throw new TypeError(`a JWK must be for one of ${Object.keys(KEY_KINDS).join(', ')}`);
  const part = (name: string): Buffer => Buffer.from(jwk[name] as string, 'base64url');
  const identifier = identifierOf(kind);
  const isPrivate = jwk.d !== undefined || undefined;
  if (kind === 'Ed25519')
    return { identifier, publicKey: part('x'), privateKey: isPrivate && der(TAG.octets, part('d')) };
  if (kind === 'RSA') {
    const privateKey = isPrivate && der(TAG.sequence, integer(Uint8Array.of(0)), ...RSA_PARTS.map(part).map(integer));
    return { identifier, publicKey: rsaPublic(part('n'), part('e')), privateKey };
  }
  const privateKey = isPrivate && der(TAG.sequence, integer(Uint8Array.of(1)), der(TAG.octets, part('d')));
  return { identifier, publicKey: Buffer.concat([Uint8Array.of(4), part('x'), part('y')]), privateKey };
}

export function toJwk({ identifier, publicKey = new Uint8Array() }: KeyPair): Jwk {
  const [kind, text] = [keyKindOf(identifier), (bytes: Uint8Array) => Buffer.from(bytes).toString('base64url')];
  if (kind === 'Ed25519') return { crv: kind, x: text(publicKey), kty: 'OKP' };
  const [n, e] = kind === 'RSA' ? membersOf(publicKey).map(unsigned).map(text) : [];
  if (n) return { kty: 'RSA', n, e };
  if (!kind || publicKey[0] !== 4) throw new Error('this key cannot be exported as a JWK here');
  const half = 1 + (publicKey.length >> 1);
  return { kty: 'EC', x: text(publicKey.subarray(1, half)), y: text(publicKey.subarray(half)), crv: kind };
}

export function toSpki({ identifier, publicKey }: KeyPair): Buffer {
  if (!publicKey) throw new Error('this private key does not hold its public key. Give that instead');
  return der(TAG.sequence, der(TAG.sequence, identifier), der(TAG.bits, Uint8Array.of(0), publicKey));
}

export function toPkcs8({ identifier, privateKey }: KeyPair): Buffer {
  return der(
    TAG.sequence,
    integer(Uint8Array.of(0)),
    der(TAG.sequence, identifier),
    der(TAG.octets, privateKey as Uint8Array),
  );
}
