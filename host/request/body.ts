import { after, type Maybe } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { HeaderMap } from './head.js';
import { type Body, isUpload, readBody } from './values/body.js';
import { NO_SOURCE } from './values/source.js';

/** The start of a body, and whether that is all of it. */
export interface Prefix {
  bytes: Uint8Array;
  complete: boolean;
  /** Set where a framework has already undone the Content-Encoding, or parsed it. */
  plain?: boolean;
}

/** How much of a body to wait for, and how long: in all, and between two chunks. */
export interface BodyWait {
  bytes: number;
  totalMs: number;
  pauseMs: number;
}

/** Gives the start of a body, without taking it from whoever it is for. It must not reject. */
export type BodySource = (wait: BodyWait) => Maybe<Prefix>;

export const UNREAD: Prefix = { bytes: new Uint8Array(), complete: false };
/** For a body that the proxy or the app keeps from us, whatever the visitor does. */
export const NOT_FORWARDED: Prefix = { ...UNREAD };

const MAX_CODINGS = 3;

export function codingsOf(headers: HeaderMap): string[] {
  const names = headers
    .get('content-encoding')
    ?.toLowerCase()
    .match(/[^\s,]+/g);
  return names?.filter((name) => name !== 'identity') ?? [];
}

/** Stops at the cap, so a small body cannot unpack into a large one. */
export async function decompress(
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

/** The first `cap` bytes as they were sent, unless a framework has changed them. */
export function sentOf({ bytes, complete, plain }: Prefix, cap: number): Prefix | undefined {
  return plain ? undefined : { bytes: bytes.subarray(0, cap), complete: complete && bytes.length <= cap };
}

/** A body of which nobody needs more than the bytes. */
export function unparsed({ bytes, complete }: Prefix): Body {
  return { ...NO_SOURCE, truncated: !complete, seen: complete ? 'full' : bytes.length > 0 ? 'partial' : 'unseen' };
}

/** The values that detections see, from at most `cap` bytes, decompressed. */
export function bodyOf(
  prefix: Prefix,
  { method, rawPath = '', headers }: { method?: string; rawPath?: string; headers: HeaderMap },
  cap: number,
  platform: Platform,
): Maybe<Body> {
  const type = headers.get('content-type') ?? '';
  const read = ({ bytes, complete }: Prefix, sent?: Uint8Array): Body =>
    readBody(bytes.subarray(0, cap), type, complete && bytes.length <= cap, cap, {
      sent: sent?.subarray(0, cap),
      upload: isUpload(method, rawPath, type),
    });
  if (prefix.bytes.length === 0) return unparsed(prefix);
  const codings = codingsOf(headers);
  if (codings.length === 0 || prefix.plain) return read(prefix);
  return after(decompress(prefix, codings, cap, platform), (plain) => {
    if (plain) return read({ ...plain, complete: plain.complete && prefix.bytes.length <= cap }, prefix.bytes);
    // A false Content-Encoding must not hide plain text from us that the app will read.
    const isBinary = prefix.bytes.subarray(0, 64).some((byte) => byte < 9 || byte > 0xf4);
    return isBinary ? { ...read(UNREAD, prefix.bytes), seen: 'unseen' } : read(prefix);
  });
}

/** A whole body, as a library caller passes it. */
export function prefixOf(body: string | Uint8Array | undefined, limit: number): Prefix | undefined {
  // A character is at least a byte, so this keeps a little more than the limit.
  const bytes = typeof body === 'string' ? new TextEncoder().encode(body.slice(0, limit + 1)) : body;
  return bytes ? { bytes, complete: true } : undefined;
}
