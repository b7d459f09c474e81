import { networkInterfaces } from 'node:os';
import { canonicalAddress } from '../../base/address.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import { type HeaderMap, headerMap } from '../../request/head.js';
import { isVerdictHeader, verdictHeaders } from '../answers/verdict-headers.js';
import { headerChanges } from '../origin-headers.js';

/** Newer Envoys fill `raw_value`, and older ones `value`. */
export interface EnvoyHeaders {
  headers?: { key?: string; value?: string; raw_value?: Buffer }[];
}

export const HEAD_MODE = { send: 1, skip: 2 };
export const BODY_MODE = { none: 0, streamed: 1, bufferedPartial: 3, fullDuplex: 4 };

/** In full-duplex mode Envoy keeps no chunk, and passes on only what we send back. */
export const echoed = (chunk: object): object => ({ response: { body_mutation: { streamed_response: chunk } } });

const OVERWRITE_IF_EXISTS_OR_ADD = 2;

export function fromEnvoyHeaders(map: EnvoyHeaders | undefined): HeaderMap {
  const entries = map?.headers ?? [];
  return headerMap(
    entries.map(
      ({ key = '', value = '', raw_value }) => [key, raw_value?.length ? raw_value.toString('latin1') : value] as const,
    ),
  );
}

let ownAddresses: Set<string | undefined> | undefined;

/** For a peer on loopback, Envoy ends X-Forwarded-For with the machine's address. That is no hop, and would end the chain. */
export function dropOwnHop(headers: HeaderMap, peer: string | undefined): void {
  const hops = headers.get('x-forwarded-for')?.split(',');
  if (!hops || !['127.0.0.1', '::1'].includes(canonicalAddress(peer ?? '') ?? '')) return;
  ownAddresses ??= new Set(Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address)));
  if (ownAddresses.has(hops.pop()?.trim())) headers.set('x-forwarded-for', hops.join());
}

/** Header options that replace what is there. A header must never have both kinds of value. */
export function toEnvoyHeaders(entries: [string, string][], raw: boolean): object[] {
  return entries
    .filter(([name]) => name !== 'content-length')
    .map(([name, value]) => ({
      header: { key: name.toLowerCase(), ...(raw ? { raw_value: Buffer.from(value) } : { value }) },
      append_action: OVERWRITE_IF_EXISTS_OR_ADD,
    }));
}

/** The headers for the origin, and the client's own copies that they do not overwrite. */
export function verdictMutation(
  exchange: Exchange,
  verdict: Verdict,
  raw: boolean,
): { set: object[]; remove: string[] } {
  const changes = headerChanges(exchange);
  // Envoy drops a header option with an empty value, which would leave a forged copy standing.
  const entries = [...verdictHeaders(verdict), ...(changes?.set.flat() ?? [])].flatMap(
    (name, at, all): [string, string][] =>
      at % 2 === 0 && all[at + 1] ? [[name.toLowerCase(), all[at + 1] as string]] : [],
  );
  // Envoy may be set to keep some headers from us, so a label's own is named whether or not we have seen it.
  const labels = Object.values(exchange.settings.label_headers).map((name) => name.toLowerCase());
  const forged = [...[...exchange.event.headers.keys()].filter(isVerdictHeader), ...labels, ...(changes?.remove ?? [])];
  const remove = [...new Set(forged)].filter((name) => !entries.some(([set]) => set === name));
  return { set: toEnvoyHeaders(entries, raw), remove };
}
