import { after, type Maybe } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { HeaderMap } from './event.js';
import type { BodySeen } from './types.js';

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

/** Stops at the cap, so a small body cannot unpack into a large one. */
async function decompress(
  prefix: Prefix,
  codings: string[],
  cap: number,
  platform: Platform,
): Promise<Prefix | undefined> {
  if (codings.length > MAX_CODINGS) return undefined;
  let { bytes, complete } = prefix;
  for (const coding of codings.toReversed()) {
    const plain = await platform.decompress(coding, bytes, cap);
    if (!plain) return undefined;
    bytes = plain.bytes;
    complete &&= !plain.damaged;
  }
  return { bytes, complete };
}

/** Believes a declared UTF-16 only if the bytes agree, since many apps ignore the declaration. */
function charset(bytes: Uint8Array, contentType: string): string {
  const marked = (bytes[0] ?? 0) + (bytes[1] ?? 0) === 0xfe + 0xff;
  if (!marked && !(/charset="?utf-?16/i.test(contentType) && (bytes[0] === 0 || bytes[1] === 0))) return 'utf-8';
  return bytes[0] === 0 || bytes[0] === 0xfe ? 'utf-16be' : 'utf-16le';
}

function toText({ bytes, complete }: Prefix, headers: HeaderMap, cap: number): BodyText {
  const kept = bytes.subarray(0, cap);
  const encoding = charset(kept, headers.get('content-type') ?? '');
  const text = new TextDecoder(encoding).decode(kept);
  return {
    text,
    seen: complete && bytes.length <= cap ? 'full' : 'partial',
  };
}

/** The text that detections see: at most `cap` bytes, decompressed. Never compressed bytes. */
export function bodyText(prefix: Prefix, headers: HeaderMap, cap: number, platform: Platform): Maybe<BodyText> {
  if (prefix.bytes.length === 0) return prefix.complete ? { text: '', seen: 'full' } : UNSEEN;
  const codings = headers
    .get('content-encoding')
    ?.toLowerCase()
    .match(/[^\s,]+/g)
    ?.filter((name) => name !== 'identity');
  if (!codings?.length || prefix.plain) return toText(prefix, headers, cap);
  return after(decompress(prefix, codings, cap, platform), (plain) => {
    if (plain) return toText(plain, headers, cap);
    // A false Content-Encoding must not hide plain text from us that the app will read.
    const isBinary = prefix.bytes.subarray(0, 64).some((byte) => byte < 9 || byte > 0xf4);
    return isBinary ? UNSEEN : toText(prefix, headers, cap);
  });
}

/** A whole body, as a library caller passes it. */
export function prefixOf(body: string | Uint8Array | undefined, limit: number): Prefix | undefined {
  // A character is at least a byte, so this keeps a little more than the limit.
  const bytes = typeof body === 'string' ? new TextEncoder().encode(body.slice(0, limit + 1)) : body;
  return bytes ? { bytes, complete: true } : undefined;
}
