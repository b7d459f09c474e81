import type { Event } from './event.js';
import { canonicalHost } from './url.js';

/** Whether a URL is on this site. A proxy in front may have dropped the port, or moved the name to X-Forwarded-Host. */
function isHere(url: string, { headers }: Event): boolean {
  if (!URL.canParse(url)) return false;
  const { hostname, port, protocol } = new URL(url);
  return [headers.get('host'), headers.get('x-forwarded-host')].some((authority = '') => {
    const ownPort = /:(\d+)$/.exec(authority)?.[1];
    const isSamePort = !ownPort || ownPort === (port || (protocol === 'https:' ? '443' : '80'));
    return hostname !== '' && canonicalHost(authority) === hostname && isSamePort;
  });
}

/** Whether another site may have made a browser send this. A sibling subdomain is another site too. */
export function isCrossSite(event: Event): boolean {
  const { headers, method } = event;
  const site = headers.get('sec-fetch-site');
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Browsers send that header only to https and to localhost.
  const source = headers.get('origin') ?? headers.get('referer');
  if (source !== undefined) return !isHere(source, event);
  // A page can hide itself from a link that it follows. Whatever else it sends has an Origin.
  return (method === 'GET' || method === 'HEAD') && /^Mozilla\//.test(headers.get('user-agent') ?? '');
}
