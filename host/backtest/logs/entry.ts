import { canonicalAddress } from '../../base/address.js';
import { headerMap } from '../../request/head.js';
import type { EventInput } from '../../request/types.js';

/** One request of a log. */
export interface Parsed {
  event: EventInput;
  /** Whether it is known to be hostile, for `tune`. */
  hostile?: boolean;
  /** Something that had to be assumed. */
  warning?: string;
  /** Set where a chain of addresses stood in the client's place. Its last is the event's `ip`. */
  isChain?: true;
  lacksStatus?: true;
}

/** A request, or the reason why the line holds none. A reason quotes nothing, so that reasons can be counted. */
export type Reading = Parsed | string;

export const NOT_UTF8 = 'it has bytes that are not UTF-8, which were replaced';
const BAD_TIME = 'its time is not ISO 8601, seconds or milliseconds since 1970, or like 22/Jan/2019:03:56:14 +0000';

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const COMMON_TIME = /^(\d\d?)\/([A-Za-z]{3})\/(\d{4})[: ](\d\d:\d\d:\d\d(?:\.\d+)?) ?([+-]\d\d:?\d\d|Z|UTC|GMT)?$/;
const ISO_TIME =
  /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?))? ?([+-]\d\d(?::?\d\d)?|Z|UTC|GMT)?$/i;

let last: { text: string; time?: number; warning?: string } = { text: '' };

function parseDate(text: string): { time?: number; warning?: string } {
  const common = COMMON_TIME.exec(text);
  const [, year, month, day, clock = '00:00', zone] = common
    ? [0, common[3], String(MONTHS.indexOf(common[2]?.toLowerCase() ?? '') + 1), common[1], common[4], common[5]]
    : (ISO_TIME.exec(text) ?? []);
  const offset = /^([+-]\d\d):?(\d\d)?$/.exec(zone ?? '');
  const date = `${year}-${month?.padStart(2, '0')}-${day?.padStart(2, '0')}`;
  const time = Date.parse(`${date}T${clock.replace(',', '.')}${offset ? `${offset[1]}:${offset[2] ?? '00'}` : 'Z'}`);
  return year && time >= 0 ? { time, warning: zone ? undefined : 'its time has no zone, and was read as UTC' } : {};
}

/** Milliseconds since 1970. A number is seconds, milliseconds, microseconds or nanoseconds, by its size. */
function parseTime(value: unknown): { time?: number; warning?: string } {
  const text = String(value).trim();
  if (/^\d+(?:\.\d+)?(?:e\+?\d+)?$/i.test(text)) {
    const number = Number(text);
    const time = number < 1e11 ? number * 1000 : number < 1e14 ? number : number < 1e17 ? number / 1e3 : number / 1e6;
    return time < 1e14 ? { time: Math.round(time) } : {};
  }
  if (last.text !== text) last = { text, ...parseDate(text) };
  return last;
}

/** Completes a reading with the record's own time and client. A log may name a host, or nobody, as the client. */
export function reading(event: EventInput, time: unknown, client: unknown): Reading {
  const parsed = time === undefined || time === null ? {} : parseTime(time);
  if (time !== undefined && time !== null && parsed.time === undefined) return BAD_TIME;
  const method = String(event.method ?? '').trim();
  if (!/^[A-Za-z_-]{0,32}$/.test(method)) return 'its method is not an HTTP method';
  const isGuessed = !method && 'method' in event;
  event.method = method || undefined;
  event.time = parsed.time;
  const named = client !== undefined && client !== null && /[^\s"-]/.test(String(client));
  const hops = named
    ? (String(client)
        .match(/[^\s,"()]+/g)
        ?.filter((hop) => hop !== '-') ?? [])
    : [];
  event.ip = canonicalAddress(hops.at(-1) ?? '');
  if (named && !event.ip) return { event, warning: 'its client is not an address, and was left out' };
  const warning = isGuessed ? 'it has no method, and was read as GET' : parsed.warning;
  if (hops.length < 2) return { event, warning };
  // As for a live request, the config's trusted proxies say which of them is the client.
  event.headers = headerMap(event.headers).set('x-forwarded-for', hops.slice(0, -1).join(', '));
  return { event, warning, isChain: true };
}

/** What a request lacks of the four things that most verdicts depend on. */
export function lackingIn({ ip, time, method, url = '', headers }: EventInput): string[] {
  const hasHost = /^\w+:\/\//.test(url) || headerMap(headers).has('host');
  return Object.entries({ client: ip, time: time !== undefined, host: hasHost, method }).flatMap(([part, has]) =>
    has ? [] : part,
  );
}

/** For a format that should have all four. */
export function complete(result: Reading, remedy: string): Reading {
  const lacking = typeof result === 'string' ? [] : lackingIn(result.event);
  return lacking.length === 0
    ? result
    : { ...(result as Parsed), warning: `no ${lacking.join(' or ')} was found in it. ${remedy}` };
}

/** For JSON, whose status may be under a key that we do not know. Proxies write 0 where the client left first. */
export function withStatus(result: Reading, status: unknown, remedy: string): Reading {
  if (typeof result === 'string' || result.event.response || Number(status) <= 0) return result;
  const problem = status === undefined ? `no status was found in it. ${remedy}` : 'its status is not an HTTP status';
  return { ...result, lacksStatus: true, warning: result.warning ?? problem };
}

export const NO_REQUEST = 'the server logged no HTTP request on it';

/** The last address of X-Forwarded-For, which the proxy that logs it added or saw last. */
export function lastForwarded(header: string | undefined): string | undefined {
  return header?.slice(header.lastIndexOf(',') + 1).trim();
}

export function responseOf(status: unknown, headers?: EventInput['headers']): EventInput['response'] {
  const code = Number(status);
  return code >= 100 && code <= 999 ? { status: code, headers } : undefined;
}

/** The method and target of `GET /a HTTP/1.1`. Servers log targets with spaces as they came. */
export function splitRequestLine(line: string): { method: string; url: string } | undefined {
  const match = /^([A-Za-z_-]{1,20}) +(\S.*)$/s.exec(line);
  return match
    ? { method: match[1] as string, url: (match[2] as string).replace(/ HTTP\/\d(?:\.\d)?$/i, '').trimEnd() }
    : undefined;
}
