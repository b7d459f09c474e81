import { HASHES } from '../../../common/hashes.js';
import { compute } from '../../environment/connection.js';
import type { Buffer } from '../buffer.js';
import { Collector, type Data, encoded, toBuffer } from './data.js';
import { KeyObject } from './keys.js';

const plain = (name: string): string => name.toLowerCase().replace(/^rsa-|withrsaencryption$|[-/]/g, '');

/** The contract's name for any of Node's, such as `RSA-SHA256`. */
export function hashNamed(name: unknown, Failure: ErrorConstructor = Error): string {
  if (typeof name !== 'string') throw new TypeError('a hash is named by a string');
  const found = Object.keys(HASHES).find((known) => plain(known) === plain(name));
  if (found) return HASHES[found] as string;
  throw new Failure(`the hash ${name.slice(0, 40)} is not supported here. Use ${getHashes().join(', ')}`);
}

export const getHashes = (): string[] => Object.keys(HASHES);

export class Hash extends Collector {
  readonly #name: string;

  constructor(name: string) {
    super();
    this.#name = hashNamed(name);
  }

  copy(): Hash {
    return new Hash(this.#name).update(this.collected());
  }

  digest(encoding?: string): Buffer | string {
    const data = this.finish();
    return encoded(
      compute(({ crypto }) => crypto.digest(this.#name, data), Error),
      encoding,
    );
  }
}

export class Hmac extends Collector {
  readonly #name: string;
  readonly #key: Buffer;

  constructor(name: string, key: Data | KeyObject, { encoding }: { encoding?: string } = {}) {
    super();
    if (key instanceof KeyObject && key.type !== 'secret') throw new TypeError('an HMAC needs a secret key');
    this.#key = key instanceof KeyObject ? (key.export() as Buffer) : toBuffer(key, encoding);
    this.#name = hashNamed(name, TypeError);
  }

  digest(encoding?: string): Buffer | string {
    const data = this.finish();
    return encoded(
      compute(({ crypto }) => crypto.hmac(this.#name, this.#key, data), Error),
      encoding,
    );
  }
}

export const createHash = (name: string): Hash => new Hash(name);
export const createHmac = (...values: ConstructorParameters<typeof Hmac>): Hmac => new Hmac(...values);

export function hash(name: string, data: Data, encoding: string = 'hex'): Buffer | string {
  return new Hash(name).update(data).digest(encoding);
}
