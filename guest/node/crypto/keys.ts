import { bitLength, keyKindOf, membersOf } from '../../../common/der.js';
import { Buffer } from '../buffer.js';
import { type Data, toBuffer } from './data.js';
import { fromDer, fromJwk, fromPem, type Jwk, type KeyPair, toJwk, toPkcs8, toSpki } from './key-forms.js';

export interface KeyOptions {
  key: Data | Jwk | KeyObject;
  format?: string;
  type?: string;
  encoding?: string;
}
export type KeyInput = Data | KeyObject | KeyOptions;

const CURVES: Record<string, string> = { 'P-256': 'prime256v1', 'P-384': 'secp384r1', 'P-521': 'secp521r1' };

/** A key's bytes are out of reach of whatever prints the key. */
const secrets = new WeakMap<KeyObject, Buffer>();
const pairs = new WeakMap<KeyObject, KeyPair>();

export const pairOf = (key: KeyObject): KeyPair => pairs.get(key) as KeyPair;
export const kindOf = (key: KeyObject): string => keyKindOf(pairs.get(key)?.identifier) ?? '';

export class KeyObject {
  readonly type: 'secret' | 'public' | 'private';

  constructor(type: KeyObject['type']) {
    this.type = type;
  }

  get [Symbol.toStringTag](): string {
    return 'KeyObject';
  }

  get symmetricKeySize(): number | undefined {
    return secrets.get(this)?.length;
  }

  get asymmetricKeyType(): string | undefined {
    const kind = kindOf(this);
    return kind in CURVES ? 'ec' : kind.toLowerCase() || undefined;
  }

  get asymmetricKeyDetails(): object | undefined {
    if (this.type === 'secret') return undefined;
    const kind = kindOf(this);
    if (kind !== 'RSA') return kind in CURVES ? { namedCurve: CURVES[kind] } : {};
    const [n, e] = membersOf(pairOf(this).publicKey) as [Uint8Array, Uint8Array];
    return { modulusLength: bitLength(n), publicExponent: BigInt(`0x${Buffer.from(e).toString('hex')}`) };
  }

  export({ format, type }: { format?: string; type?: string } = {}): Buffer | string | Jwk {
    const secret = secrets.get(this);
    if (secret) return format === 'jwk' ? { kty: 'oct', k: secret.toString('base64url') } : Buffer.from(secret);
    const isPublic = this.type === 'public';
    if (isPublic && format === 'jwk') return toJwk(pairOf(this));
    if (type !== (isPublic ? 'spki' : 'pkcs8') || (format !== 'der' && format !== 'pem'))
      throw new TypeError('a public key is exported as jwk or spki here, and a private one as pkcs8, in der or pem');
    const bytes = (isPublic ? toSpki : toPkcs8)(pairOf(this));
    if (format === 'der') return bytes;
    const [label, lines] = [`${this.type.toUpperCase()} KEY`, bytes.toString('base64').replace(/.{1,64}/g, '$&\n')];
    return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`;
  }
}

export function createSecretKey(data: Data, encoding?: string): KeyObject {
  const key = new KeyObject('secret');
  secrets.set(key, toBuffer(data, encoding));
  return key;
}

export function optionsOf<T extends KeyOptions>(input: KeyInput | T): Partial<T> & KeyOptions {
  const hasOptions = typeof input === 'object' && input !== null && 'key' in input;
  return (hasOptions ? input : { key: input }) as T;
}

function read(input: KeyInput): KeyPair {
  const { key, format, type, encoding } = optionsOf(input);
  if (key instanceof KeyObject && key.type === 'secret') throw new TypeError('this needs a public or a private key');
  if (key instanceof KeyObject) return pairOf(key);
  if (format === 'jwk') return fromJwk(key as Jwk);
  const bytes = toBuffer(key as Data, encoding);
  return format === 'der' ? fromDer(bytes, type) : fromPem(bytes.toString());
}

/**
 * A key of a kind that the host lacks is read all the same, and fails when it is used. Libraries take what this refuses
 * for an HMAC's secret, and anyone could then sign with the public key.
 */
export function createPublicKey(input: KeyInput): KeyObject {
  const key = new KeyObject('public');
  const { identifier, publicKey } = read(input);
  pairs.set(key, { identifier, publicKey });
  return key;
}

export function createPrivateKey(input: KeyInput): KeyObject {
  const [key, pair] = [new KeyObject('private'), read(input)];
  if (!pair.privateKey) throw new TypeError('that is a public key');
  pairs.set(key, pair);
  return key;
}
