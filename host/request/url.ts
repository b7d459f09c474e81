import { percentDecode } from '../../common/text/decode.js';

export interface Target {
  scheme?: string;
  authority?: string;
  rawPath: string;
  query: string;
}

/** Splits a request target as it was sent. `new URL` would resolve the very dots that detections look for. */
export function splitTarget(url: string): Target {
  const absolute = url.startsWith('/') ? null : /^([a-z][a-z0-9+.-]*):\/\/([^/?#\\]*)/i.exec(url);
  const rest = absolute ? url.slice(absolute[0].length) : url;
  const mark = rest.indexOf('?');
  return {
    scheme: absolute?.[1]?.toLowerCase(),
    authority: absolute?.[2]?.replace(/^.*@/, ''),
    rawPath: (mark < 0 ? rest : rest.slice(0, mark)) || '/',
    query: mark < 0 ? '' : rest.slice(mark + 1),
  };
}

export function resolveDots(segments: readonly string[]): string[] {
  const resolved: string[] = [];
  for (const segment of segments) {
    if (segment === '..') resolved.pop();
    else if (segment !== '.' && segment !== '') resolved.push(segment);
  }
  return resolved;
}

/** Percent-decoded once, with `.`, `..`, backslashes and repeated slashes resolved. A final slash stays. */
export function canonicalPath(rawPath: string): string {
  const decoded = percentDecode(rawPath.includes('#') ? rawPath.slice(0, rawPath.indexOf('#')) : rawPath);
  if (!/\/[/.]|\\/.test(decoded)) return decoded;
  const segments = resolveDots(decoded.split(/[/\\]/));
  return `/${segments.join('/')}${segments.length > 0 && /[/\\]\.{0,2}$/.test(decoded) ? '/' : ''}`;
}

/** Lower-case ASCII, with no port and no final dot. */
export function canonicalHost(authority: string): string {
  const text = authority.trim().toLowerCase();
  // Whatever follows a colon, nginx names the site by what stands before it. A bare IPv6 address stays whole.
  const end = text.startsWith('[')
    ? text.indexOf(']:') + 1
    : /^[\da-f]*:[\da-f]*:[\da-f:.]*$/.test(text)
      ? 0
      : text.indexOf(':');
  const host = (end > 0 ? text.slice(0, end) : text).replace(/\.$/, '');
  return /[^\0-\x7f]|%/.test(host) && URL.canParse(`http://${host}`) ? new URL(`http://${host}`).hostname : host;
}
