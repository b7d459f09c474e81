// Which requests the relay takes. This only recognises a narrow form, and never interprets or refuses another: whatever
// does not fit is read from its first byte by Node's own parser.
import { type HeaderMap, rawHeaderMap } from '../../../request/head.js';
import { signsInConnection } from '../headers.js';

const MAX_HEAD_BYTES = 16_384;
const MAX_HEADERS = 100;
const MAX_BODY_BYTES = 65_536;
export const MAX_REQUEST_BYTES: number = MAX_HEAD_BYTES + MAX_BODY_BYTES;

const REQUEST_LINE = String.raw`(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) /[\x21-\x7e]* HTTP/1\.1\r\n`;
/** Its parts have no character in common with what ends them, so it never backtracks far. */
const HEADER_LINE = String.raw`[\w!#$%&'*+.^\x60|~-]+:[\t\x20-\x7e\x80-\xff]*\r\n`;
const HEAD = new RegExp(`^${REQUEST_LINE}(?:${HEADER_LINE}){1,${MAX_HEADERS}}$`);
const END_OF_HEAD = Buffer.from('\r\n\r\n');
const LENGTH = /^(?:0|[1-9]\d{0,5})$/;
const PLAIN_CONNECTION = /^(?:keep-alive|close)$/i;
/** Each changes how a request is framed or answered. */
const SPECIAL_HEADERS = ['transfer-encoding', 'upgrade', 'expect', 'proxy-connection'];
/** With another method, an origin may not read the body, and then take it for the next request. */
export const METHODS_WITH_BODY: string[] = ['POST', 'PUT', 'PATCH'];

export interface OrdinaryRequest {
  method: string;
  url: string;
  rawHeaders: string[];
  headers: HeaderMap;
  body: Buffer | null;
  keepsAlive: boolean;
  /** How many bytes it takes. */
  length: number;
}

const isBlank = (code: number): boolean => code === 0x20 || code === 0x09;

/** The names and values in a head that has matched `HEAD`. */
function headersIn(head: string, from: number): string[] {
  const raw: string[] = [];
  for (let at = from; at < head.length; ) {
    const colon = head.indexOf(':', at);
    const lineEnd = head.indexOf('\r', colon);
    let [start, end] = [colon + 1, lineEnd];
    // `trim` would take U+00A0 too.
    while (start < end && isBlank(head.charCodeAt(start))) start++;
    while (end > start && isBlank(head.charCodeAt(end - 1))) end--;
    raw.push(head.slice(at, colon), head.slice(start, end));
    at = lineEnd + 2;
  }
  return raw;
}

/** Reads the request at the start of these bytes, if it is plainly ordinary and has all come. */
export function readOrdinary(bytes: Buffer): OrdinaryRequest | 'incomplete' | 'other' {
  const end = bytes.indexOf(END_OF_HEAD);
  if (end < 0) return bytes.length < MAX_HEAD_BYTES ? 'incomplete' : 'other';
  const bodyStart = end + END_OF_HEAD.length;
  if (bodyStart > MAX_HEAD_BYTES) return 'other';
  const head = bytes.toString('latin1', 0, end + 2);
  if (!HEAD.test(head)) return 'other';

  const methodEnd = head.indexOf(' ');
  const urlEnd = head.indexOf(' ', methodEnd + 1);
  const method = head.slice(0, methodEnd);
  const rawHeaders = headersIn(head, head.indexOf('\n', urlEnd) + 1);
  // Copies of a header are joined with a comma, so a second length or Connection fails its test here.
  const headers = rawHeaderMap(rawHeaders);
  const declared = headers.get('content-length') ?? '0';
  const connection = headers.get('connection') ?? 'keep-alive';
  const bodyLength = Number(declared);
  const isOrdinary =
    headers.get('host') &&
    LENGTH.test(declared) &&
    (bodyLength === 0 || (bodyLength <= MAX_BODY_BYTES && METHODS_WITH_BODY.includes(method))) &&
    PLAIN_CONNECTION.test(connection) &&
    !SPECIAL_HEADERS.some((name) => headers.has(name)) &&
    !signsInConnection(headers.get('authorization'));
  if (!isOrdinary) return 'other';

  const length = bodyStart + bodyLength;
  if (bytes.length < length) return 'incomplete';
  const body = bodyLength > 0 ? bytes.subarray(bodyStart, length) : null;
  const keepsAlive = connection.toLowerCase() !== 'close';
  return { method, url: head.slice(methodEnd + 1, urlEnd), rawHeaders, headers, body, keepsAlive, length };
}
