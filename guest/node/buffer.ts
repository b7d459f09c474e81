// node:buffer: the polyfill from npm, with quicker encodings, and with what it lacks of Node's behaviour.
import { Buffer, INSPECT_MAX_BYTES, kMaxLength, SlowBuffer } from '#buffer-polyfill';
import { encodingOf } from './encodings.js';

type Method = (...values: unknown[]) => never;

const { from, isEncoding, byteLength } = Buffer as unknown as Record<'from' | 'isEncoding' | 'byteLength', Method>;
const { toString: slowText, write, indexOf } = Buffer.prototype as Record<'toString' | 'write' | 'indexOf', Method>;

const isBase64url = (name: unknown): boolean => /^base64url$/i.test(String(name));
/** The polyfill reads either alphabet as base64. */
const known = (name: unknown): unknown => (isBase64url(name) ? 'base64' : name);

Object.assign(Buffer, {
  from(value: unknown, encoding?: unknown, length?: unknown): Uint8Array {
    const isNamed = typeof encoding === 'string' && encoding !== '';
    const quick = typeof value === 'string' && encodingOf(isNamed ? encoding : undefined);
    if (quick) return Object.setPrototypeOf(quick.toBytes(value), Buffer.prototype);
    if (!(value instanceof Uint8Array)) return from(value, encoding, length);
    return Object.setPrototypeOf(new Uint8Array(value), Buffer.prototype);
  },
  isEncoding: (name: unknown): boolean => typeof name === 'string' && isEncoding(known(name)),
  byteLength(value: unknown, encoding?: unknown): number {
    const isUtf8 = typeof value === 'string' && encodingOf(encoding) === encodingOf('utf8');
    return isUtf8 ? Buffer.from(value).length : byteLength(value, known(encoding));
  },
});

Object.assign(Buffer.prototype, {
  toString(this: Uint8Array, encoding?: unknown, start: number = 0, end: number = this.length): string {
    const quick = encodingOf(encoding);
    if (!quick) return slowText.call(this, encoding, start, end);
    const [first, last] = [start, end].map((index) => Math.min(Math.max(0, Math.trunc(index) || 0), this.length)) as [
      number,
      number,
    ];
    return quick.toText(new Uint8Array(this.buffer, this.byteOffset + first, Math.max(0, last - first)));
  },
  indexOf(this: Uint8Array, sought: { length?: number }, ...rest: unknown[]): number {
    if (sought?.length !== 0)
      return indexOf.call(this, sought instanceof Uint8Array ? Buffer.from(sought) : sought, ...rest.map(known));
    const start = Math.trunc(Number(rest[0])) || 0;
    return Math.min(start < 0 ? Math.max(0, start + this.length) : start, this.length);
  },
  equals(this: Uint8Array, other: Uint8Array): boolean {
    return Buffer.compare(this, other) === 0;
  },
  write(this: Uint8Array, text: string, ...rest: unknown[]): number {
    return write.call(this, text, ...rest.map(known));
  },
});

// Node does not document these, and libraries use them for speed.
for (const encoding of ['ascii', 'base64', 'base64url', 'hex', 'latin1', 'utf8'])
  Object.assign(Buffer.prototype, {
    [`${encoding}Slice`](this: { toString: Method }, start?: number, end?: number): string {
      return this.toString(encoding, start, end);
    },
  });

const { atob, btoa } = globalThis;
const constants = { MAX_LENGTH: kMaxLength };

export { atob, Buffer, btoa, constants, INSPECT_MAX_BYTES, kMaxLength, SlowBuffer };
export default { atob, Buffer, btoa, constants, INSPECT_MAX_BYTES, kMaxLength, SlowBuffer };
