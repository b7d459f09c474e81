import { canonicalAddress, rangeMatcher } from '../base/address.js';
import { type HeaderMap, UNIX } from './head.js';

/** Real chains have a few hops. The client can make one as long as it likes, but only on the left. */
const MAX_HOPS = 32;

export interface ClientRules {
  trusts(address: string | undefined): boolean;
  /** The client's canonical address, for a request that arrived from `peer`. */
  resolve(peer: string | undefined, headers: HeaderMap): string | undefined;
}

/** The part of Node's socket that says who is at its other end. */
export interface Connection {
  remoteAddress?: string;
  server?: { address(): unknown };
}

/** A TCP socket that has closed has no address either, so a Unix socket is told by its server. */
export function peerOfSocket({ remoteAddress, server }: Connection): string | undefined {
  if (remoteAddress) return canonicalAddress(remoteAddress);
  return typeof server?.address() === 'string' ? UNIX : undefined;
}

/** The `for` of one element of an RFC 7239 header. */
function forwardedFor(element: string): string {
  return /(?:^|;)\s*for=([^;]*)/i.exec(element)?.[1] ?? '';
}

/** One entry of the header. nginx writes `unix:` for a peer on a socket. */
function hopIn(entry: string, header: string): string | undefined {
  if (entry === 'unix:') return UNIX;
  if (header === 'forwarded') return canonicalAddress(forwardedFor(entry));
  // CloudFront puts a port behind IPv6 with no brackets, where it can pass for the address's last group.
  const hop = header === 'cloudfront-viewer-address' ? undefined : canonicalAddress(entry);
  return hop ?? canonicalAddress(entry.replace(/:\d{1,5}$/, ''));
}

/**
 * Walks the chain from the right, for as long as each hop is trusted. An entry that is no address
 * ends the walk, since nothing to its left was written by anyone we trust.
 */
export function clientRules({ trusted_proxies, header }: { trusted_proxies: string[]; header: string }): ClientRules {
  const matches = rangeMatcher(trusted_proxies);
  // Nearly every request comes from the same few proxies.
  const known = new Set<string>();
  const trusts = (address: string | undefined): boolean => {
    if (address === undefined || trusted_proxies.length === 0) return false;
    if (known.has(address)) return true;
    const trusted = address === UNIX ? trusted_proxies.includes(UNIX) : matches(address);
    if (trusted && known.size < 4096) known.add(address);
    return trusted;
  };
  return {
    trusts,
    resolve(peer, headers) {
      let client = peer && peer !== UNIX ? canonicalAddress(peer) : peer || undefined;
      const chain = (trusts(client) && headers.get(header)) || '';
      for (const entry of chain.includes(',') ? chain.split(',').slice(-MAX_HOPS).reverse() : [chain]) {
        if (entry.trim() === '') continue;
        const hop = hopIn(entry.trim(), header);
        if (!hop) break;
        client = hop;
        if (!trusts(hop)) break;
      }
      return client === UNIX ? undefined : client;
    },
  };
}
