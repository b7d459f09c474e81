// The text logs of Envoy, HAProxy, Nginx Proxy Manager and AWS's load balancers. Each reader gives undefined for a line that is not its own.
import { canonicalAddress } from '../../base/address.js';
import { unescapeField } from './common.js';
import { complete, lastForwarded, NO_REQUEST, type Reading, reading, responseOf, splitRequestLine } from './entry.js';

const ENVOY = /^[^"[]{0,300}\[(\d{4}-\d\d-\d\dT[\d:.]+Z)\] "(.*?)" (\d{1,3}) [A-Za-z,-]+ /;
/** X-Forwarded-For, the user agent, whose quotes Envoy does not escape, the id, the authority and the upstream. */
const ENVOY_END = / [\d-]+ "([^"]*)" "(.*)" "[^"]*" "([^"]*)" "[^"]*"([^"]*)$/;
const HAPROXY =
  /(?:^|\s)(\S{1,64}):\d{1,5} \[(\d\d\/\w{3}\/\d{4}:[\d:.]+)\] \S+ \S+\/\S+ (?:[+-]?\d+\/){4}[+-]?\d+ (-?\d+) [^{"]*(?:\{([^}]*)\} )?(?:\{[^}]*\} )?"([^"]*)/;
const AWS =
  /^(?:(?:https?|h2|grpcs|wss?) )?(\d{4}-\d\d-\d\dT[\d:.]+Z) \S+ (\S+):\d+ \S+ (?:[\d.-]+ ){3}(\d{3}|-) \S+ \d+ \d+ "(.*?)" "((?:[^"\\]|\\.)*)"/;
/** Its `proxy` format has the cache's and the upstreams' statuses before its own. Its `standard` format has not. */
const PROXY_MANAGER =
  /^[^"[]{0,300}\[(\d\d\/[^\]]{20,30})\] (?:[^"]{0,100} )?(\d{3}) - (\S+) (\S+) (\S+) "([^"]*)" \[Client ([^\]]*)\][^"]*(?:"([^"]*)" "([^"]*)")?/;
/** Past this, a line is not tried, which bounds what the patterns can cost. */
const MAX_LINE_LENGTH = 1 << 17;

const given = (text: string | undefined): string | undefined => (text === '-' || text === '' ? undefined : text);

function readEnvoy(line: string): Reading | undefined {
  const [start, time, requestLine = '', status] = ENVOY.exec(line) ?? [];
  if (!start) return undefined;
  const rest = line.slice(start.length - 1);
  const [, forwarded, agent, host, more = ''] = (rest.split('"').length < 64 && ENVOY_END.exec(rest)) || [];
  const request = splitRequestLine(requestLine);
  if (!request || request.method === '-') return NO_REQUEST;
  if (host === undefined) return "it is cut off, or is not in Envoy's default format";
  // Istio goes on with the cluster, two local addresses, and the peer's.
  const peer = canonicalAddress(more.trim().split(' ')[3] ?? '');
  const headers = { host: given(host), 'user-agent': given(agent), 'x-forwarded-for': given(forwarded) };
  const event = { ...request, headers, response: responseOf(status) };
  return complete(reading(event, time, peer ?? lastForwarded(given(forwarded))), 'Set use_remote_address in Envoy');
}

function readHaproxy(line: string): Reading | undefined {
  const [found, client, time, status, captured = '', requestLine = ''] = HAPROXY.exec(line) ?? [];
  if (!found) return undefined;
  const plain = (text: string): string =>
    text.replace(/#([0-9A-F]{2})/g, (_, hex) => (hex < '80' ? unescape(`%${hex}`) : `%${hex}`));
  const request = splitRequestLine(plain(requestLine));
  if (!request) return NO_REQUEST;
  // Captured headers have no names, so they are told by their looks.
  const captures = captured.split('|').map(plain);
  const headers = {
    host: captures.find((text) => /^(?:[\w-]+\.)+[a-z]+(?::\d+)?$/i.test(text)),
    referer: captures.find((text) => /^https?:\/\//.test(text)),
    'user-agent': captures.find((text) => /^[\w .-]+\/v?\d/.test(text)),
  };
  return complete(
    reading({ ...request, headers, response: responseOf(status) }, time, client),
    'Have HAProxy capture Host',
  );
}

function readAws(line: string): Reading | undefined {
  const [found, time, client, status, requestLine = '', agent = ''] = AWS.exec(line) ?? [];
  if (!found) return undefined;
  const request = splitRequestLine(unescapeField(requestLine));
  if (!request || request.method === '-') return NO_REQUEST;
  const url = request.url.replace(/^(http:\/\/[^/]*):80(?=\/)|^(https:\/\/[^/]*):443(?=\/)/, '$1$2');
  const headers = { 'user-agent': given(unescapeField(agent)) };
  return reading({ method: request.method, url, headers, response: responseOf(status) }, time, client);
}

function readProxyManager(line: string): Reading | undefined {
  const [found, time, status, method, scheme, host, target = '', client, agent, referer = ''] =
    PROXY_MANAGER.exec(line) ?? [];
  if (!found) return undefined;
  if (!given(method) || !given(target)) return NO_REQUEST;
  if (agent === undefined) return 'it is cut off before its user agent';
  const url = (target.startsWith('/') ? `${scheme}://${host}` : '') + unescapeField(target);
  const headers = { 'user-agent': given(unescapeField(agent)), referer: given(unescapeField(referer)) };
  return reading({ method, url, headers, response: responseOf(status) }, time, client);
}

export function readProxyLine(line: string): Reading | undefined {
  return line.length > MAX_LINE_LENGTH
    ? undefined
    : (readEnvoy(line) ?? readAws(line) ?? readHaproxy(line) ?? readProxyManager(line));
}
