import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import { isVerdictHeader, verdictHeaders } from '../answers/verdict-headers.js';
import { headerChanges } from '../origin-headers.js';

export const MAX_RESPONSE_HEAD_BYTES = 65_536;
export const SAFE_STATUS_TEXT: RegExp = /^[\t\x20-\x7e]*$/;

const INTERIM_TEXTS: Record<number, string> = { 101: 'Switching Protocols', 102: 'Processing', 103: 'Early Hints' };
const NOT_IN_A_VALUE = /[^\t\x20-\x7e\x80-\xff]/;

/** RFC 9110 section 7.6.1, and Expect, which our own server has already answered. */
const HOP_BY_HOP = new Set([
  ...['connection', 'keep-alive', 'proxy-connection', 'proxy-authenticate', 'proxy-authorization'],
  ...['te', 'trailer', 'transfer-encoding', 'upgrade', 'expect', 'http2-settings'],
]);

/** What an origin would believe about the client, host or path. Only a trusted proxy may say these. */
const CLAIM = /^(?:forwarded|x[-_](?:forwarded[-_].*|real[-_]ip|(?:original|rewrite)[-_]ur[li]))$/;
/** Joined with a comma, these would be one wrong value. */
const NO_LIST =
  /^(?:(?:content-)?location|content-(?:disposition|range)|etag|date|expires|last-modified|retry-after|age|refresh)$/;
const REWRITTEN = new Set(['host', 'x-forwarded-for', 'x-forwarded-proto']);

/** These sign in the connection that carries them, and not the request. */
export function signsInConnection(authorization: string | undefined): boolean {
  return authorization !== undefined && /(?:^|,)\s*(?:ntlm|negotiate|kerberos|nego2)\b/i.test(authorization);
}

/** The first value of a header. */
export function headerIn(headers: string[], lowerCaseName: string): string | undefined {
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    if (name.length === lowerCaseName.length && name.toLowerCase() === lowerCaseName) return headers[i + 1];
  }
  return undefined;
}

/** The headers that a Connection header names. The length is not the sender's to take away. */
function nominated(connection: string | undefined): string[] | undefined {
  if (connection === undefined || /^(?:keep-alive|close)$/i.test(connection)) return undefined;
  return connection
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((name) => name !== 'content-length');
}

/** The origin's request headers, as names and values in turn. */
export function requestHeaders(raw: string[], exchange: Exchange, verdict: Verdict): string[] {
  const { event, generation } = exchange;
  const { headers, head, scheme = 'http' } = event;
  const trusted = generation.client.trusts(head.peer);
  const dropped = nominated(headers.get('connection'));
  const named = generation.settings.client_ip.header;
  const host = headers.get('host');
  const out = verdictHeaders(verdict);
  if (host) out.unshift('Host', host);
  const changes = headerChanges(exchange);
  if (changes) out.push(...changes.set.flat());
  for (let i = 0; i < raw.length; i += 2) {
    const name = (raw[i] as string).toLowerCase();
    if (HOP_BY_HOP.has(name) || REWRITTEN.has(name) || isVerdictHeader(name) || dropped?.includes(name)) continue;
    if (changes?.remove.includes(name)) continue;
    // HTTP/2 has headers of its own, and sends each cookie apart.
    if (name[0] === ':' || name === 'cookie') continue;
    if (trusted || !(name === named || CLAIM.test(name))) out.push(raw[i] as string, raw[i + 1] as string);
  }
  const cookie = headers.get('cookie');
  if (cookie !== undefined && !dropped?.includes('cookie')) out.push('Cookie', cookie);
  // Where a named header gave the client, the chain starts anew with what we believe.
  const chain = trusted && (named === 'x-forwarded-for' ? headers.get(named) : event.ip !== head.peer && event.ip);
  if (head.peer) out.push('X-Forwarded-For', chain ? `${chain}, ${head.peer}` : head.peer);
  out.push('X-Forwarded-Proto', scheme);
  if (host && !(trusted && headers.has('x-forwarded-host'))) out.push('X-Forwarded-Host', host);
  return out;
}

/** The visitor's response headers, whether they give the body's length, and any transfer coding besides chunks. */
export function responseHeaders(
  status: number,
  raw: string[],
): { headers: string[]; isSized: boolean; coding: string } {
  let coding = '';
  let headers: string[] = [];
  let length: string | undefined;
  let dropped: string[] | undefined;
  for (let i = 0; i < raw.length; i += 2) {
    const name = raw[i] as string;
    const value = raw[i + 1] as string;
    const lower = name.toLowerCase();
    if (lower === 'content-length') length = value;
    else if (lower === 'transfer-encoding') coding += value.toLowerCase().replace(/chunked|identity|[\s,]/g, '');
    else if (lower === 'connection') dropped = nominated(value) ?? dropped;
    else if (!HOP_BY_HOP.has(lower)) headers.push(name, value);
  }
  if (dropped)
    headers = headers.filter((_, at, all) => !dropped.includes((all[at - (at % 2)] as string).toLowerCase()));
  // Last, because Node re-encodes a Content-Disposition that follows it.
  if (length !== undefined && status !== 204) headers.push('Content-Length', length);
  return { headers, isSized: length !== undefined, coding };
}

/** Headers as HTTP/1.1 has them, in Latin-1. Whoever made a value, it cannot start a line of its own. */
export function headerLines(headers: string[]): string {
  let lines = '';
  for (let i = 0; i < headers.length; i += 2) {
    const value = headers[i + 1] as string;
    if (NOT_IN_A_VALUE.test(value)) throw new Error(`the header ${headers[i]} has a character that HTTP forbids`);
    lines += `${headers[i]}: ${value}\r\n`;
  }
  return lines;
}

export function interimHead(status: number, headers: string[]): string {
  return `HTTP/1.1 ${status} ${INTERIM_TEXTS[status] ?? ''}\r\n${headerLines(headers)}\r\n`;
}

/** By name. HTTP/2 in Node refuses a second copy of most headers, so copies are joined. Cookies stay apart, and of what is no list the first counts. */
export function joined(list: string[]): Record<string, string | string[]> {
  const values = new Map<string, string[]>();
  for (let i = 0; i < list.length; i += 2) {
    const name = (list[i] as string).toLowerCase();
    values.set(name, [...(values.get(name) ?? []), list[i + 1] as string]);
  }
  return Object.fromEntries(
    [...values].map(([name, all]) => [
      name,
      name === 'set-cookie' ? all : NO_LIST.test(name) ? (all[0] as string) : [...new Set(all)].join(', '),
    ]),
  );
}
