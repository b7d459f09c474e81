// A file of the cache: the length of a JSON text, that text, and then the arrays that it names by their place.
import { promisify } from 'node:util';
import { brotliCompress, brotliDecompress, constants } from 'node:zlib';

const ARRAYS = { Uint8Array, Uint32Array };
const padded = (length: number): number => Math.ceil(length / 8) * 8;

const PARAMETERS = { [constants.BROTLI_PARAM_QUALITY]: 5, [constants.BROTLI_PARAM_LGWIN]: 24 };

export const compress = (content: Uint8Array): Promise<Buffer> =>
  promisify(brotliCompress)(content, { params: PARAMETERS });

/** With room for it all, it takes one step off this thread. */
export const decompress = (stored: Uint8Array): Promise<Buffer> =>
  promisify(brotliDecompress)(stored, { chunkSize: 8 * stored.length });

export function encode(value: object): Buffer {
  const arrays: Uint8Array[] = [];
  let offset = 0;
  const json = JSON.stringify(value, function (key, shown) {
    // A Buffer has been through its toJSON by now.
    const member = this[key];
    if (typeof member === 'bigint') return { $bigint: String(member) };
    if (!(member instanceof Uint8Array || member instanceof Uint32Array)) return shown;
    const { buffer, byteOffset, byteLength, length } = member;
    arrays.push(new Uint8Array(buffer, byteOffset, byteLength), new Uint8Array(padded(byteLength) - byteLength));
    const place = { $array: member instanceof Uint8Array ? 'Uint8Array' : 'Uint32Array', offset, length };
    offset += padded(byteLength);
    return place;
  });
  const head = Buffer.alloc(padded(4 + Buffer.byteLength(json)));
  head.writeUInt32LE(head.write(json, 4));
  return Buffer.concat([head, ...arrays]);
}

interface Place {
  $bigint?: string;
  $array?: keyof typeof ARRAYS;
  offset: number;
  length: number;
}

/** The arrays are views of `content`. Throws if it is damaged. */
export function decode<T>(content: Buffer): T {
  const end = 4 + content.readUInt32LE();
  const revived = (member: Place | null): unknown => {
    if (typeof member !== 'object' || !member) return member;
    if (member.$bigint) return BigInt(member.$bigint);
    if (!member.$array) {
      // A manifest has long lists of literals, over which a reviver would be slow.
      const inner = member as unknown as Record<string, Place>;
      if (typeof inner[0] !== 'string') for (const key in inner) inner[key] = revived(inner[key] as Place) as Place;
      return member;
    }
    const [Kind, start] = [ARRAYS[member.$array], padded(end) + member.offset];
    if (start + member.length * Kind.BYTES_PER_ELEMENT > content.length) throw new Error('the file is cut short');
    return new Kind(content.buffer as ArrayBuffer, content.byteOffset + start, member.length);
  };
  return revived(JSON.parse(content.toString('utf8', 4, end))) as T;
}
