import { networkInterfaces } from 'node:os';
import { canonicalAddress } from '../../base/address.js';
import type { Verdict } from '../../judge/types.js';
import { type HeaderMap, headerMap } from '../../request/head.js';
import { isVerdictHeader, verdictHeaders } from '../answers/verdict-headers.js';

/** Newer Envoys fill `raw_value`, and older ones `value`. */
export interface EnvoyHeaders {
  headers?: { key?: string; value?: string; raw_value?: Buffer }[];
}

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

/** The verdict's headers for the origin, and the client's own copies that they do not overwrite. */
export function verdictMutation(verdict: Verdict, sent: HeaderMap, raw: boolean): { set: object[]; remove: string[] } {
  // Envoy drops a header option with an empty value, which would leave a forged copy standing.
  const entries = verdictHeaders(verdict).flatMap((name, at, all): [string, string][] =>
    at % 2 === 0 && all[at + 1] ? [[name.toLowerCase(), all[at + 1] as string]] : [],
  );
  const remove = [...sent.keys()].filter((name) => isVerdictHeader(name) && !entries.some(([set]) => set === name));
  return { set: toEnvoyHeaders(entries, raw), remove };
}
