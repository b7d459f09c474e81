import type { Transform } from 'node:stream';
import { constants, createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import { after, type Maybe } from '../base/maybe.js';
import type { BodySeen } from '../judge/types.js';
import type { HeaderMap } from './event.js';

/** The start of a body, and whether that is all of it. */
export interface Prefix {
  bytes: Uint8Array;
  complete: boolean;
  /** Set where a framework has already undone the Content-Encoding. */
  plain?: boolean;
}

export const UNREAD: Prefix = { bytes: new Uint8Array(), complete: false };

export interface BodyText {
  text: string;
  seen: BodySeen;
}

const MAX_CODINGS = 3;
const UNSEEN: BodyText = { text: '', seen: 'unseen' };

function decompressor(coding: string, bytes: Uint8Array): Transform | undefined {
  const cutShort = { finishFlush: constants.Z_SYNC_FLUSH };
  if (coding === 'gzip' || coding === 'x-gzip') return createGunzip(cutShort);
  // "deflate" should have a zlib header, and some clients leave it out.
  if (coding === 'deflate')
    return ((bytes[0] ?? 0) & 0x0f) === 8 ? createInflate(cutShort) : createInflateRaw(cutShort);
  if (coding === 'br') return createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH });
  return undefined;
}

/** Stops at the cap, so a small body cannot unpack into a large one. */
async function decompress(prefix: Prefix, codings: string[], cap: number): Promise<Prefix | undefined> {
  let { bytes, complete } = prefix;
  for (const coding of codings.toReversed()) {
    const stream = codings.length <= MAX_CODINGS && decompressor(coding, bytes);
    if (!stream) return undefined;
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      for await (const chunk of stream.end(bytes)) {
        chunks.push(chunk);
        size += chunk.length;
        if (size > cap) break;
      }
    } catch {
      if (size === 0) return undefined;
      complete = false;
    }
    bytes = Buffer.concat(chunks);
  }
  return { bytes, complete };
}

/** Believes a declared UTF-16 only if the bytes agree, since many apps ignore the declaration. */
function charset(bytes: Uint8Array, contentType: string): BufferEncoding | 'utf-16be' {
  const marked = (bytes[0] ?? 0) + (bytes[1] ?? 0) === 0xfe + 0xff;
  if (!marked && !(/charset="?utf-?16/i.test(contentType) && (bytes[0] === 0 || bytes[1] === 0))) return 'utf8';
  return bytes[0] === 0 || bytes[0] === 0xfe ? 'utf-16be' : 'utf16le';
}

function toText({ bytes, complete }: Prefix, headers: HeaderMap, cap: number): BodyText {
  const kept = Buffer.from(bytes.buffer, bytes.byteOffset, Math.min(bytes.length, cap));
  const encoding = charset(kept, headers.get('content-type') ?? '');
  const text = encoding === 'utf-16be' ? new TextDecoder(encoding).decode(kept) : kept.toString(encoding);
  return {
    text: text.startsWith('\ufeff') ? text.slice(1) : text,
    seen: complete && bytes.length <= cap ? 'full' : 'partial',
  };
}

/** The text that detections see: at most `cap` bytes, decompressed. Never compressed bytes. */
export function bodyText(prefix: Prefix, headers: HeaderMap, cap: number): Maybe<BodyText> {
  if (prefix.bytes.length === 0) return prefix.complete ? { text: '', seen: 'full' } : UNSEEN;
  const codings = headers
    .get('content-encoding')
    ?.toLowerCase()
    .match(/[^\s,]+/g)
    ?.filter((name) => name !== 'identity');
  if (!codings?.length || prefix.plain) return toText(prefix, headers, cap);
  return after(decompress(prefix, codings, cap), (plain) => {
    if (plain) return toText(plain, headers, cap);
    // A false Content-Encoding must not hide plain text from us that the app will read.
    const isBinary = prefix.bytes.subarray(0, 64).some((byte) => byte < 9 || byte > 0xf4);
    return isBinary ? UNSEEN : toText(prefix, headers, cap);
  });
}

/** A whole body, as a library caller passes it. */
export function prefixOf(body: string | Uint8Array | undefined, limit: number): Prefix | undefined {
  // A character is at least a byte, so this keeps a little more than the limit.
  const bytes = typeof body === 'string' ? Buffer.from(body.slice(0, limit + 1)) : body;
  return bytes ? { bytes, complete: true } : undefined;
}
