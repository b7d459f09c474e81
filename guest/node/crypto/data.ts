import { bytesOf } from '../../environment/bytes.js';
import { Buffer } from '../buffer.js';

export type Data = string | ArrayBufferView | ArrayBuffer;

export function toBuffer(data: Data, encoding?: string): Buffer {
  if (typeof data === 'string') return Buffer.from(data, encoding as BufferEncoding);
  if (ArrayBuffer.isView(data) || data instanceof ArrayBuffer) return Buffer.from(bytesOf(data));
  throw new TypeError(`this needs text or bytes, and got ${data === null ? data : typeof data}`);
}

export function encoded(bytes: Uint8Array, encoding?: string): Buffer | string {
  const buffer = Buffer.from(bytes);
  return encoding && Buffer.isEncoding(encoding) ? buffer.toString(encoding) : buffer;
}

/** What hashes, signers and verifiers share. The host is given all of the data at once. */
export class Collector {
  #pieces: Buffer[] | undefined = [];

  update(data: Data, encoding?: string): this {
    this.#open().push(toBuffer(data, encoding));
    return this;
  }

  protected collected(): Buffer {
    return Buffer.concat(this.#open());
  }

  protected finish(): Buffer {
    const data = this.collected();
    this.#pieces = undefined;
    return data;
  }

  #open(): Buffer[] {
    if (this.#pieces) return this.#pieces;
    throw new Error('Digest already called');
  }
}
