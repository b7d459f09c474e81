import { isTable, type Table } from '../../config/documents.js';
import type { LogKeys } from '../../config/schema.js';

type Part = keyof LogKeys;

/**
 * The keys that JSON logs use, the most trusted first: those of nginx, Envoy, Traefik, Cloudflare, Google Cloud,
 * Fastly, Kong, APISIX, pino-http and the Elastic Common Schema. `url` is a target or a whole URL, and `request` a request line.
 */
const KNOWN: Record<Part, string> = {
  time: 'time_iso8601 time_local msec start_time started_at StartUTC StartLocal EdgeStartTimestamp time timestamp @timestamp ts',
  client:
    'ip remote_addr downstream_remote_address ClientHost ClientAddr ClientIP httpRequest.remoteIp client_ip remote_ip ' +
    'req.remoteAddress client.ip source.ip clientip request.client_ip request.remote_ip request.remote_addr',
  method:
    'method request_method RequestMethod ClientRequestMethod httpRequest.requestMethod req.method http.request.method request.method',
  host: 'http_host authority :authority RequestHost ClientRequestHost req.headers.host request.headers.host request.host url.domain host server_name',
  url: 'request_uri RequestPath ClientRequestURI httpRequest.requestUrl req.url request.url request.uri url.original url x-envoy-origin-path path uri ClientRequestPath',
  query: 'query_string args query',
  request: 'request',
  scheme: 'scheme RequestScheme ClientRequestScheme',
  status:
    'status response_code DownstreamStatus EdgeResponseStatus httpRequest.status response_status res.statusCode ' +
    'http.response.status_code response.status status_code',
  agent:
    'user_agent.original user_agent user-agent request_User-Agent ClientRequestUserAgent httpRequest.userAgent request_user_agent',
  referer: 'referer referrer request_Referer ClientRequestReferer httpRequest.referer request_referer',
  forwarded: 'x_forwarded_for x-forwarded-for request_X-Forwarded-For',
  headers: 'req.headers request.headers',
  body: 'request_body request.body',
};
const CANDIDATES = Object.entries(KNOWN).map(([part, keys]) => [part as Part, keys.split(' ')] as const);

/** A key with dots may be one key, or a path. */
function valueAt(entry: Table, key: string): unknown {
  if (Object.hasOwn(entry, key) || !key.includes('.')) return entry[key];
  return key.split('.').reduce<unknown>((inner, step) => (isTable(inner) ? inner[step] : undefined), entry);
}

export type Parts = Partial<Record<Exclude<Part, 'headers'>, string>> & { headers?: Table };

/** The parts of a request that an entry has. A key that the config names is tried first. */
export function partsOf(entry: Table, keys: LogKeys): Parts {
  const parts: Record<string, unknown> = {};
  for (const [part, known] of CANDIDATES) {
    for (const key of keys[part] ? [keys[part], ...known] : known) {
      const value = valueAt(entry, key);
      const isText = (typeof value === 'string' || typeof value === 'number') && value !== '' && value !== '-';
      if (part === 'headers' ? !isTable(value) : !isText) continue;
      parts[part] = isText ? String(value) : value;
      break;
    }
  }
  return parts;
}
