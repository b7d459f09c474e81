import { createSecureContext } from 'node:tls';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import type { Tls } from '../config/values.js';
import { readBounded } from '../system/files.js';
import { FileWatch } from '../system/watch.js';

export interface KeyPair {
  cert: Buffer;
  key: Buffer;
}

/** `key` names the file's place in the config. */
export function readPem(key: string, path: string): Promise<Buffer> {
  return readBounded(path, 1).catch((error) => {
    throw new CredenceError('BAD_CONFIG', `${key} ${path}: ${messageOf(error)}`);
  });
}

/** A door's certificate, which follows its files. A pair that is broken or half renewed leaves the last good one in use. */
export class Certificate {
  pair: KeyPair = { cert: Buffer.alloc(0), key: Buffer.alloc(0) };
  readonly #name: string;
  readonly #tls: Tls;
  readonly #files = new FileWatch(500);

  private constructor(name: string, tls: Tls) {
    this.#name = name;
    this.#tls = tls;
  }

  static async open(name: string, tls: Tls): Promise<Certificate> {
    const certificate = new Certificate(name, tls);
    for (const file of [tls.cert, tls.key]) certificate.#files.note(file);
    await certificate.#read();
    return certificate;
  }

  follow(log: Logger, use: (pair: KeyPair) => void): void {
    this.#files.start(async () => {
      try {
        await this.#read();
        use(this.pair);
        log.write('info', 'a certificate was reloaded', { door: this.#name });
      } catch (error) {
        log.write('error', 'a new certificate was refused, and the old one stays', { error: messageOf(error) });
      }
    });
  }

  close(): void {
    this.#files.stop();
  }

  async #read(): Promise<void> {
    const read = (key: keyof Tls): Promise<Buffer> => readPem(`${this.#name} tls.${key}`, this.#tls[key]);
    const pair = { cert: await read('cert'), key: await read('key') };
    try {
      createSecureContext(pair);
    } catch (error) {
      throw new CredenceError(
        'BAD_CONFIG',
        `${this.#name} tls: ${messageOf(error)}. Give a PEM certificate and its key`,
      );
    }
    this.pair = pair;
  }
}
