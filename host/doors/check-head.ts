import { type Head, MAX_HEAD_BYTES, MAX_HEADERS } from '../request/head.js';
import { splitTarget } from '../request/url.js';

/** A name or an address, and a port. Servers cut anything else at different places, and would name different sites. */
const AUTHORITY = /^(?:[\w~-]+(?:\.[\w~-]+)*\.?|\[[\da-f:.]+\])(?::\d{0,5})?$/i;
const NOT_IN_A_TARGET = /[\0-\x20\x7f]/;

export const isAuthority = (text: string): boolean => text.length <= 260 && AUTHORITY.test(text);

function isTooLarge({ url = '', headers }: Head): boolean {
  let bytes = url.length;
  for (const [name, value] of headers) bytes += name.length + value.length;
  return bytes > MAX_HEAD_BYTES || (headers.lines ?? headers.size) > MAX_HEADERS;
}

function isTarget({ url = '/', method }: Head): boolean {
  if (NOT_IN_A_TARGET.test(url)) return false;
  if (url.startsWith('/')) return true;
  if (url === '*') return method === 'OPTIONS';
  const { authority, rawPath } = splitTarget(url);
  return authority !== undefined && isAuthority(authority) && rawPath.startsWith('/');
}

/** Why a request cannot be judged at all, at any door: an origin could take it for another request than we would. */
export function faultIn(head: Head): 'head_too_large' | 'malformed' | undefined {
  if (isTooLarge(head)) return 'head_too_large';
  const host = head.headers.get('host');
  const coding = head.headers.get('transfer-encoding');
  const isPlain = (!host || isAuthority(host)) && (coding === undefined || coding.toLowerCase() === 'chunked');
  return isPlain && isTarget(head) ? undefined : 'malformed';
}
