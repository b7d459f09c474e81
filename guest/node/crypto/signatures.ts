import { bitLength, KEY_KINDS, membersOf, TAG, unsigned } from '../../../common/der.js';
import { compute } from '../../environment/connection.js';
import { Buffer } from '../buffer.js';
import { Collector, type Data, encoded, toBuffer } from './data.js';
import { hashNamed } from './hashes.js';
import { der, integer, toPkcs8, toSpki } from './key-forms.js';
import {
  createPrivateKey,
  createPublicKey,
  type KeyInput,
  type KeyObject,
  type KeyOptions,
  kindOf,
  optionsOf,
  pairOf,
} from './keys.js';

export const constants = {
  RSA_PKCS1_PADDING: 1,
  RSA_PKCS1_PSS_PADDING: 6,
  RSA_PSS_SALTLEN_DIGEST: -1,
  RSA_PSS_SALTLEN_MAX_SIGN: -2,
  RSA_PSS_SALTLEN_AUTO: -2,
};

interface SignatureOptions extends KeyOptions {
  padding?: number;
  saltLength?: number;
  dsaEncoding?: string;
}
type Key = KeyInput | SignatureOptions;

interface Scheme {
  algorithm: string;
  curve: string;
  hash: string;
  /** The first is for signing. Where a verifier names no length, Node finds it, and here the usual ones are tried. */
  saltLengths: number[];
  /** The bytes of r and of s, where they are to be in DER. */
  width?: number;
}

function schemeOf(name: string | null | undefined, key: KeyObject, given: Key): Scheme {
  const {
    padding,
    saltLength = constants.RSA_PSS_SALTLEN_AUTO,
    dsaEncoding = 'der',
  } = optionsOf<SignatureOptions>(given);
  const kind = kindOf(key);
  if (!kind) throw new Error(`a key must be for one of ${Object.keys(KEY_KINDS).join(', ')}`);
  if (kind === 'Ed25519' && name) throw new Error('Ed25519 takes no hash. Pass null for it');
  const scheme = { algorithm: kind, curve: '', hash: hashNamed(name ?? 'sha256'), saltLengths: [0] };
  if (kind === 'Ed25519') return scheme;
  if (kind !== 'RSA') {
    const width = dsaEncoding === 'der' ? Math.ceil(Number(kind.slice(2)) / 8) : undefined;
    return { ...scheme, algorithm: 'ECDSA', curve: kind, width };
  }
  if (padding !== constants.RSA_PKCS1_PSS_PADDING) return { ...scheme, algorithm: 'RSASSA-PKCS1-v1_5' };
  const digest = scheme.hash === 'SHA-1' ? 20 : Number(scheme.hash.slice(-3)) / 8;
  const most = Math.ceil((bitLength(membersOf(pairOf(key).publicKey)[0] as Uint8Array) - 1) / 8) - digest - 2;
  const isDigest = saltLength === constants.RSA_PSS_SALTLEN_DIGEST;
  const saltLengths = saltLength >= 0 ? [saltLength] : isDigest ? [digest] : [most, digest, 0];
  return { ...scheme, algorithm: 'RSA-PSS', saltLengths };
}

const inDer = (plain: Uint8Array, width: number): Buffer =>
  der(TAG.sequence, integer(plain.subarray(0, width)), integer(plain.subarray(width)));

/** An ECDSA signature as r and then s. It is empty unless the DER is strict, so that each has one spelling. */
function fromDer(signature: Buffer, width: number): Uint8Array {
  try {
    const numbers = membersOf(signature).map(unsigned);
    const plain = Buffer.concat(numbers.flatMap((number) => [new Uint8Array(width - number.length), number]));
    return inDer(plain, width).equals(signature) ? plain : new Uint8Array();
  } catch {
    return new Uint8Array();
  }
}

export function sign(name: string | null | undefined, data: Data, given: Key): Buffer {
  const key = createPrivateKey(given);
  const { algorithm, hash, saltLengths, width } = schemeOf(name, key, given);
  const [pkcs8, bytes] = [toPkcs8(pairOf(key)), toBuffer(data)];
  const signature = compute(
    ({ signing }) => signing.sign(algorithm, pkcs8, hash, saltLengths[0] as number, bytes),
    Error,
  );
  return width ? inDer(Buffer.from(signature), width) : Buffer.from(signature);
}

export function verify(name: string | null | undefined, data: Data, given: Key, signature: Data): boolean {
  const key = createPublicKey(given);
  const { algorithm, curve, hash, saltLengths, width } = schemeOf(name, key, given);
  const publicKey = { algorithm, curve, format: 'spki', data: toSpki(pairOf(key)) };
  const [bytes, plain] = [toBuffer(data), width ? fromDer(toBuffer(signature), width) : toBuffer(signature)];
  return saltLengths.some((salt) => compute(({ crypto }) => crypto.verify(publicKey, hash, salt, plain, bytes), Error));
}

class Signature extends Collector {
  protected readonly name: string;

  constructor(name: string) {
    super();
    this.name = hashNamed(name);
  }
}

export class Sign extends Signature {
  sign(key: Key, encoding?: string): Buffer | string {
    return encoded(sign(this.name, this.finish(), key), encoding);
  }
}

export class Verify extends Signature {
  verify(key: Key, signature: Data, encoding?: string): boolean {
    return verify(this.name, this.finish(), key, toBuffer(signature, encoding));
  }
}

export const createSign = (name: string): Sign => new Sign(name);
export const createVerify = (name: string): Verify => new Verify(name);
