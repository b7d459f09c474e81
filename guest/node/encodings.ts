// Buffer's encodings by the engines' own functions. The polyfill's loops cost a hundred times more, and lack base64url.
import { fromLatin1 } from '../environment/bytes.js';

interface Encoding {
  toBytes(text: string): Uint8Array;
  toText(bytes: Uint8Array): string;
}

/** Both engines have these. Node 20, where the source may run, does not. */
interface NativeClass {
  fromBase64?(text: string): Uint8Array;
  fromHex?(text: string): Uint8Array;
  prototype: { toBase64?(): string; toHex?(): string };
}

const native = Uint8Array as NativeClass;
const CHUNK = 4096;

function toLatin1(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += CHUNK)
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + CHUNK));
  return text;
}

/** As in Node, either alphabet will do, padding ends it, and other characters are skipped. */
function fromBase64(text: string): Uint8Array {
  const digits = (text.split('=', 1)[0] as string).replaceAll('-', '+').replaceAll('_', '/');
  const decode = (clean: string): Uint8Array => native.fromBase64?.(clean) ?? fromLatin1(atob(clean));
  try {
    return decode(digits);
  } catch {
    const clean = digits.replace(/[^A-Za-z\d+/]+/g, '');
    return decode(clean.length % 4 === 1 ? clean.slice(0, -1) : clean);
  }
}

const toBase64 = (bytes: Uint8Array): string => native.prototype.toBase64?.call(bytes) ?? btoa(toLatin1(bytes));

/** As in Node, the first character that is no digit ends it. */
function fromHex(text: string): Uint8Array {
  const end = text.search(/[^\da-f]/i);
  const digits = text.slice(0, (end < 0 ? text.length : end) & ~1);
  return native.fromHex?.(digits) ?? Uint8Array.from(digits.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
}

const utf8: Encoding = {
  toBytes: (text) => new TextEncoder().encode(text),
  toText: (bytes) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes),
};
const latin1: Encoding = { toBytes: fromLatin1, toText: toLatin1 };

const ENCODINGS = new Map<string, Encoding>(
  Object.entries({
    ...{ utf8, 'utf-8': utf8, latin1, binary: latin1 },
    base64: { toBytes: fromBase64, toText: toBase64 },
    base64url: {
      toBytes: fromBase64,
      toText: (bytes) => toBase64(bytes).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', ''),
    },
    hex: {
      toBytes: fromHex,
      toText: (bytes) =>
        native.prototype.toHex?.call(bytes) ?? Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(''),
    },
  }),
);

/** Undefined for one that is left to the polyfill. */
export const encodingOf = (name: unknown): Encoding | undefined => ENCODINGS.get(String(name ?? 'utf8').toLowerCase());
