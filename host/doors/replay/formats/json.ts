import { isTable, type Table } from '../../../config/documents.js';
import type { EventInput } from '../../../request/types.js';
import { type Reading, reading, responseOf, splitRequestLine } from './entry.js';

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
  return reading(event, entry.ts, request.client_ip || request.remote_ip || request.remote_addr);
}

/** A JSON `log_format` of nginx, where the keys are its variables' names. */
function readNginx(entry: Table): Reading {
  const line = typeof entry.request === 'string' ? splitRequestLine(entry.request) : undefined;
  const url = entry.request_uri ?? line?.url;
  if (typeof url !== 'string') return 'the server logged no HTTP request on it';
  const sent = Object.entries(entry).filter(([key, value]) => key.startsWith('http_') && value && value !== '-');
  const headers = Object.fromEntries([
    ['host', entry.host],
    ...sent.map(([key, value]) => [key.slice(5).replaceAll('_', '-'), value]),
  ]);
  const event = {
    method: (entry.request_method as string) ?? line?.method,
    url,
    headers,
    response: responseOf(entry.status),
  };
  return reading(
    event,
    entry.time_iso8601 ?? entry.time_local ?? entry.msec ?? entry.time ?? entry.timestamp,
    entry.remote_addr,
  );
}

/** Our own format: what `evaluate` takes, and optionally `status` and `hostile`. */
function readOwn(entry: Table): Reading {
  const { time, timestamp, ip, remote_addr, status, response, hostile, ...event } = entry;
  if (hostile !== undefined && hostile !== null && typeof hostile !== 'boolean')
    return 'its "hostile" is not true or false';
  const given = Object.fromEntries(Object.entries(event).filter(([, value]) => value !== null));
  const answer = isTable(response) ? responseOf(response.status, headersOf(response.headers)) : responseOf(status);
  if (typeof given.body === 'object') given.body = JSON.stringify(given.body);
  const result = reading({ ...given, response: answer }, time ?? timestamp, ip ?? remote_addr);
  return typeof result === 'string' ? result : { ...result, hostile: hostile ?? undefined };
}

export function readJsonEntry(entry: Table): Reading {
  if (isTable(entry.request)) return readCaddy(entry, entry.request);
  if ('url' in entry || 'action' in entry) return readOwn(entry);
  if ('request' in entry || 'request_uri' in entry) return readNginx(entry);
  return 'msg' in entry || 'message' in entry ? 'it is a message of the server, not a request' : 'it has no "url"';
}
