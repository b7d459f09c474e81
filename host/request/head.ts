import { canonicalAddress } from '../base/address.js';
import { CredenceError } from '../base/errors.js';
import type { EventInput, HeadersInput } from './types.js';

/** Every door refuses a head past these. */
export const MAX_HEAD_BYTES = 32_768;
export const MAX_HEADERS = 1000;
/** The peer of a connection over a Unix socket, which has no address. */
export const UNIX = 'unix';
/** The URL, headers and labels of one event together. */
const MAX_EVENT_CHARACTERS = 1 << 20;

/** Lower-case names. Repeated headers are joined, so that a second copy cannot hide behind the first. */
export type HeaderMap = Map<string, string> & {
  /** Each Set-Cookie by itself, since a comma within one cannot be told from the comma that joins two. */
  setCookies?: string[];
  /** How many headers were sent, with each repeat counted. */
  lines?: number;
};

function addHeader(headers: HeaderMap, name: string, value: string): void {
  const key = name.toLowerCase();
  const before = headers.get(key);
  headers.lines = (headers.lines ?? 0) + 1;
  if (key === 'set-cookie') headers.setCookies = [...(headers.setCookies ?? []), value];
  headers.set(key, before === undefined ? value : `${before}${key === 'cookie' ? ';' : ','} ${value}`);
}

/** Behind CGI, WSGI or PHP, `X-User`, `x_user` and `x.user` are one header. */
export const asOriginReads = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '-');

/** From Node's flat list of names and values. */
export function rawHeaderMap(raw: readonly string[]): HeaderMap {
  const headers: HeaderMap = new Map();
  for (let i = 0; i + 1 < raw.length; i += 2) addHeader(headers, raw[i] as string, raw[i + 1] as string);
  return headers;
}

export function headerMap(input: HeadersInput = {}): HeaderMap {
  const headers: HeaderMap = new Map();
  for (const [name, value] of Symbol.iterator in input ? input : Object.entries(input)) {
    if (Array.isArray(value)) for (const one of value) addHeader(headers, name, String(one));
    else if (value !== undefined && value !== null) addHeader(headers, name, String(value));
  }
  return headers;
}

/** Removes HTTP/2's pseudo-headers, and returns them. A Host that differs from the authority is joined to it, and so refused. */
export function takePseudoHeaders(headers: HeaderMap): Record<string, string | undefined> {
  const pseudo = Object.fromEntries([...headers].filter(([name]) => name.startsWith(':')));
  for (const name of Object.keys(pseudo)) headers.delete(name);
  const [authority, host = authority] = [pseudo[':authority'], headers.get('host')];
  if (authority)
    headers.set('host', host?.toLowerCase() === authority.toLowerCase() ? authority : `${authority}, ${host}`);
  return pseudo;
}

/** What a door knows of a request before its body. */
export interface Head {
  method?: string;
  url?: string;
  scheme?: string;
  headers: HeaderMap;
  /** The address at the other end of the connection. */
  peer?: string;
  action?: string;
  time?: number;
  tenant?: string;
  labels?: Map<string, string>;
}

export function timeOf(given: number | Date | undefined, what: string): number | undefined {
  const time = given === undefined ? undefined : Number(given);
  if (time !== undefined && !(time >= 0 && time < 2 ** 47))
    refuse(`${what} must be a Date, or milliseconds since 1970`);
  return time;
}

function refuse(problem: string): never {
  throw new CredenceError('BAD_ARGUMENT', problem);
}

/** Checks what a library caller passed. */
export function headOf(input: EventInput): Head {
  if (typeof input !== 'object' || input === null) refuse('an event must be an object, such as { url: "/" }');
  const { method, url, ip, action, tenant, body } = input;
  for (const name of ['method', 'url', 'ip', 'action', 'tenant'] as const) {
    if (input[name] !== undefined && typeof input[name] !== 'string') refuse(`the event's ${name} must be a string`);
  }
  if (url === undefined && action === undefined) refuse('the event has no url. Give one, or an action');
  if (ip && ip !== UNIX && !canonicalAddress(ip))
    refuse(`the event's ip ${JSON.stringify(ip.slice(0, 60))} is not an address`);
  if (body !== undefined && body !== null && typeof body !== 'string' && !(body instanceof Uint8Array)) {
    refuse("the event's body must be a string or a Uint8Array. Serialise it first");
  }
  const time = timeOf(input.time, "the event's time");
  if (input.headers !== undefined && (typeof input.headers !== 'object' || !input.headers)) {
    refuse("the event's headers must be an object, or pairs of name and value");
  }

  const headers = headerMap(input.headers);
  const labels = new Map<string, string>();
  let size = url?.length ?? 0;
  for (const [name, value] of headers) size += name.length + value.length;
  for (const [name, value] of input.labels ? Object.entries(input.labels) : []) {
    if (value !== undefined && value !== null) labels.set(name, String(value));
    size += name.length + String(value).length;
  }
  if (size > MAX_EVENT_CHARACTERS)
    refuse("the event's URL, headers and labels are over 1 MiB together. Refuse such a request");
  return { method, url, headers, peer: ip, action, time, tenant, labels };
}
