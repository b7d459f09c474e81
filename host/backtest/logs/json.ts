import { isTable, type Table } from '../../config/documents.js';
import type { LogKeys } from '../../config/schema.js';
import type { EventInput } from '../../request/types.js';
import {
  complete,
  lastForwarded,
  NO_REQUEST,
  type Reading,
  reading,
  responseOf,
  splitRequestLine,
  withStatus,
} from './entry.js';
import { type Parts, partsOf } from './keys.js';

function headersOf(value: unknown): EventInput['headers'] {
  return isTable(value) ? (value as EventInput['headers']) : undefined;
}

function readCaddy(entry: Table, request: Table): Reading {
  // Caddy logs the request beside errors too, and then again as an access.
  if (typeof entry.logger === 'string' && !entry.logger.includes('log.access'))
    return 'it is a message of the server, not a request';
  if (typeof request.uri !== 'string') return 'it has no request.uri';
  const origin =
    typeof request.host === 'string' && request.uri.startsWith('/')
      ? `${request.tls ? 'https' : 'http'}://${request.host}`
      : '';
  const event = {
    method: request.method as string,
    url: origin + request.uri,
    headers: headersOf(request.headers),
    response: responseOf(entry.status, headersOf(entry.resp_headers)),
  };
  const result = reading(event, entry.ts, request.client_ip || request.remote_ip || request.remote_addr);
  return withStatus(complete(result, MAP_THEM), entry.status, MAP_THEM);
}

const OWN_KEYS =
  'url action method headers ip remote_addr body labels time timestamp tenant response status hostile'.split(' ');
const MAP_THEM = 'Name its keys in [replay.keys]';

function headersIn(entry: Table, { host, agent, referer, forwarded, headers }: Parts): Table {
  // nginx names a header's variable after it.
  const variables = Object.entries(entry).flatMap(([key, value]) =>
    key.startsWith('http_') && value && value !== '-' ? [[key.slice(5).replaceAll('_', '-'), value]] : [],
  );
  const named = Object.entries({ host, referer, 'user-agent': agent, 'x-forwarded-for': forwarded });
  return { ...headers, ...Object.fromEntries([...variables, ...named.filter(([, value]) => value)]) };
}

function readMapped(entry: Table, parts: Parts): Reading {
  const line = parts.request === undefined ? undefined : splitRequestLine(parts.request);
  // nginx's `uri` has no query, and its request line has.
  const target = 'uri' in entry && parts.url === entry.uri ? (line?.url ?? parts.url) : (parts.url ?? line?.url);
  if (target === undefined) return NO_REQUEST;
  const { scheme = '', host, query, client = lastForwarded(parts.forwarded) } = parts;
  const origin = /^https?$/.test(scheme) && host && target.startsWith('/') ? `${scheme}://${host}` : '';
  const event = {
    method: parts.method ?? line?.method,
    url: origin + target + (query && !target.includes('?') ? `?${query.replace(/^\?/, '')}` : ''),
    headers: headersOf(headersIn(entry, parts)),
    body: parts.body,
    response: responseOf(parts.status),
  };
  return withStatus(complete(reading(event, parts.time, client), MAP_THEM), parts.status, MAP_THEM);
}

/** Our own format: what `evaluate` takes, and optionally `status` and `hostile`. */
function readOwn(entry: Table, parts: Parts = {}): Reading {
  const {
    time = parts.time,
    timestamp,
    ip = parts.client,
    remote_addr,
    status = parts.status,
    response,
    hostile,
    ...event
  } = entry;
  if (hostile !== undefined && hostile !== null && typeof hostile !== 'boolean')
    return 'its "hostile" is not true or false';
  const given = Object.fromEntries(Object.entries(event).filter(([, value]) => value !== null));
  const answer = isTable(response) ? responseOf(response.status, headersOf(response.headers)) : responseOf(status);
  if (typeof given.body === 'object') given.body = JSON.stringify(given.body);
  const found = { ...(parts.method && { method: parts.method }), headers: headersOf(headersIn(entry, parts)) };
  const result = reading({ ...found, ...given, response: answer }, time ?? timestamp, ip ?? remote_addr);
  if (typeof result === 'string') return result;
  const stated = isTable(response) ? response.status : status;
  const whole = { ...result, hostile: hostile ?? undefined };
  return stated === undefined || stated === null ? whole : withStatus(whole, stated, MAP_THEM);
}

export function readJsonEntry(entry: Table, keys: LogKeys): Reading {
  const isMapped = Object.keys(keys).length > 0;
  if (isTable(entry.request) && 'ts' in entry && ('logger' in entry || !isMapped) && !(keys.url ?? keys.request))
    return readCaddy(entry, entry.request);
  const isOwn = ('url' in entry || 'action' in entry) && !isTable(entry.url);
  if (isOwn && !isMapped && Object.keys(entry).every((key) => OWN_KEYS.includes(key))) return readOwn(entry);
  const parts = partsOf(entry, keys);
  const hasRequest = (parts.url ?? parts.request) !== undefined;
  // Ours with more keys, which may be another's names for what it lacks.
  if (
    isOwn &&
    (!hasRequest ||
      (!isMapped && ['headers', 'labels', 'body', 'hostile', 'response', 'tenant'].some((key) => key in entry)))
  )
    return hasRequest ? complete(readOwn(entry, parts), MAP_THEM) : readOwn(entry, parts);
  if (hasRequest || 'request' in entry) return readMapped(entry, parts);
  if ('msg' in entry || 'message' in entry) return 'it is a message of the server, not a request';
  return `it has no "url". ${MAP_THEM}`;
}
