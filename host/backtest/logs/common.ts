import { canonicalAddress } from '../../base/address.js';
import { NO_REQUEST, type Reading, reading, responseOf, splitRequestLine } from './entry.js';

const TIME_THEN_REQUEST = /\[(\d[^\][]{8,40})\][ \t]+(?:[^\s"]{1,255}[ \t]+)?"/;

/** Undoes Apache's and nginx's escapes. Bytes past ASCII are kept as percent-encoding. */
export function unescapeField(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(/\\(?:x([0-9a-fA-F]{2})|(["\\nrt]))/g, (_, hex: string | undefined, char: string) => {
    if (!hex) return { n: '\n', r: '\r', t: '\t' }[char] ?? char;
    const code = Number.parseInt(hex, 16);
    return code < 128 ? String.fromCharCode(code) : `%${hex}`;
  });
}

/** The index of the quote that closes a field. It must end a word, since some servers do not escape quotes. */
function closingQuote(line: string, from: number): number {
  for (let at = from; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code === 92) at++;
    else if (code === 34 && !(line.charCodeAt(at + 1) > 32)) return at;
  }
  return -1;
}

/** One of X-Forwarded-For's entries, or a peer beside them. Behind a comma it may be anything that a visitor wrote. */
const isHop = (word: string): boolean =>
  /,"?$/.test(word) || /^[("]*-?[)"]*$/.test(word) || canonicalAddress(word.replace(/^.*,|[()"]/g, '')) !== undefined;

/** The client, or a chain of addresses, stands before the ident and user. Before it may come a virtual host, or a container's prefix. */
function partsBeforeTime(start: string): { client: string; host?: string; user?: string } {
  const words = start.trim().split(/[ \t]+/);
  const hasAddress = (word: string = ''): boolean => /\d|::/.test(word) && !/,"?$/.test(word) && isHop(word);
  let last = Math.max(0, words.length - 3);
  // A user's name may hold spaces, and a field may be missing.
  if (!hasAddress(words[last]) && words.some(hasAddress)) last = words.findLastIndex(hasAddress);
  const hostIn = (word: string = ''): string | undefined =>
    /^[\w-]+(?:\.[\w-]+)*(?:\.[a-z]+(?::\d+)?|:\d+)$/i.exec(word)?.[0];
  let first = last;
  while (first > 0 && isHop(words[first - 1] as string) && !(first === 1 && hostIn(words[0]))) first--;
  const user = words.slice(last + 2).join(' ');
  return {
    client: words.slice(first, last + 1).join(' '),
    host: first === 1 ? hostIn(words[0]) : undefined,
    user: user === '' || user === '-' ? undefined : user,
  };
}

/** Reads the common and combined formats, with any further fields. Undefined if the line is in neither. */
export function readCommon(line: string): Reading | undefined {
  const found = TIME_THEN_REQUEST.exec(line);
  if (!found) return undefined;
  const start = found.index + found[0].length;
  const end = closingQuote(line, start);
  if (end < 0) return 'it is cut off within the request';
  const request = splitRequestLine(unescapeField(line.slice(start, end)));
  if (!request) return NO_REQUEST;
  const status = /^[ \t]+(\d{3}|-)(?:[ \t]|$)/.exec(line.slice(end + 1, end + 20))?.[1];
  if (!status) return 'it has no status after the request';

  const quoted: string[] = [];
  for (let open = line.indexOf('"', end + 1); open >= 0 && quoted.length < 8; ) {
    const close = closingQuote(line, open + 1);
    if (close < 0) return 'it is cut off within a quoted field';
    quoted.push(unescapeField(line.slice(open + 1, close)));
    open = line.indexOf('"', close + 1);
  }
  const [referer, agent, extra] = quoted.map((value) => (value === '-' || value === '' ? undefined : value));
  const { client, host, user } = partsBeforeTime(line.slice(0, found.index));
  const forwarded = extra && canonicalAddress(extra.slice(extra.lastIndexOf(',') + 1)) ? extra : undefined;
  // The name tells a guess from a handshake.
  const authorization = user && `Basic ${Buffer.from(`${user}:`).toString('base64')}`;
  const headers = { host, referer, 'user-agent': agent, 'x-forwarded-for': forwarded, authorization };
  return reading({ method: request.method, url: request.url, headers, response: responseOf(status) }, found[1], client);
}
