// Which of the origin's answers are held for their body, and the text that detections get of one.
import type { Platform } from '../base/platform.js';
import { codingsOf, decompress, type Prefix } from './body.js';
import type { HeaderMap } from './head.js';
import { charsetsIn, declared, looksBinary, sniffed, utf8 } from './values/charsets.js';

/** What a person or a script reads whole. Any other type is a download, a stream, or both. */
const DOCUMENT = /^\s*(?:text\/|application\/(?:[\w.-]+\+)?(?:json|xml|(?:x-)?javascript|(?:x-)?yaml)\s*(?:[;,]|$))/i;
const PEM = /^\s*application\/x-(?:pem-file|x509-ca-cert)/i;
const STREAM = /^\s*(?:text\/event-stream|application\/stream\+json)/i;
/** Those that every platform can undo, or is never sent. */
const READABLE_CODING = /^\s*(?:gzip|x-gzip|deflate|br|identity)\s*(?:;|$)/i;

export interface ResponseBody {
  /** Undefined if none of it was seen. */
  text?: string;
  isTruncated: boolean;
  /** Whether that is for want of its Content-Encoding. */
  isUnreadable?: boolean;
}

export function answersWithBody(method: string | undefined, status: number): boolean {
  return method !== 'HEAD' && status >= 200 && status !== 204 && status !== 205 && status !== 304;
}

export function isDocument(headers: HeaderMap): boolean {
  const type = headers.get('content-type') || 'text/plain';
  const isText = (DOCUMENT.test(type) && !STREAM.test(type)) || PEM.test(type);
  return isText && !/^\s*attachment/i.test(headers.get('content-disposition') ?? '');
}

/** An Accept-Encoding less the codings that would hide the answer from us. Undefined if it has none of those. */
export function readableCodings(accepted: string | undefined): string | undefined {
  const codings = accepted?.split(',') ?? [];
  const kept = codings.filter((coding) => READABLE_CODING.test(coding));
  return kept.length === codings.length ? undefined : kept.join().trim() || 'identity';
}

/** `fetch` undoes the coding of an answer, and leaves its header. */
const isPlain = (bytes: Uint8Array): boolean => bytes[0] !== 0x1f && !looksBinary(utf8(bytes.subarray(0, 512)));

/** At most `cap` bytes, decompressed, as text. */
export async function readResponseBody(
  prefix: Prefix,
  headers: HeaderMap,
  cap: number,
  platform: Platform,
): Promise<ResponseBody> {
  const codings = codingsOf(headers);
  const plain =
    codings.length === 0 || isPlain(prefix.bytes) ? prefix : await decompress(prefix, codings, cap, platform);
  if (!plain) return { isTruncated: true, isUnreadable: prefix.complete };
  const bytes = plain.bytes.subarray(0, cap);
  const decode = sniffed(bytes) ?? declared(charsetsIn(headers.get('content-type') ?? '')).decoders[0] ?? utf8;
  return { text: decode(bytes), isTruncated: !plain.complete || plain.bytes.length > cap };
}
