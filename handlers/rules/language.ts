// CEL, with a request's variables and our two functions.
import { Environment } from '@marcbachmann/cel-js';
import { type Context, type Lists, parseQuery } from 'credence/guest';
import ipaddr from 'ipaddr.js';

export const ANY_CASE = '(?i)';
/** Takes the place of `matches` where a pattern starts with ANY_CASE, which JavaScript's patterns lack. */
export const MATCHES_IN_ANY_CASE = 'matchesInAnyCase';

export const VARIABLES: Record<string, { type: string; read(context: Context): unknown }> = {
  method: { type: 'string', read: ({ request }) => request.method },
  host: { type: 'string', read: ({ request }) => request.host },
  path: { type: 'string', read: ({ request }) => request.path },
  ip: { type: 'string', read: ({ request }) => request.ip },
  body: { type: 'string', read: ({ request }) => request.body },
  headers: { type: 'map<string, string>', read: ({ request }) => new Map(request.headers()) },
  labels: { type: 'map<string, string>', read: ({ labels }) => new Map(Object.entries(labels.all())) },
  query: {
    type: 'map<string, list<string>>',
    read({ request }) {
      const values = new Map<string, string[]>();
      for (const [name, value] of parseQuery(request.query)) values.get(name)?.push(value) ?? values.set(name, [value]);
      return values;
    },
  },
};

/** The lists of the call that is under way. */
export const current: { lists?: Lists } = {};

export function rangeOf(text: string): ReturnType<typeof ipaddr.parseCIDR> {
  const [start, bits] = ipaddr.parseCIDR(text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`);
  // A client's IPv4 address is never seen in its mapped form, so a range of those is taken as IPv4 too.
  const isMapped = start instanceof ipaddr.IPv6 && start.isIPv4MappedAddress() && bits >= 96;
  return isMapped ? [start.toIPv4Address(), bits - 96] : [start, bits];
}

function inRange(text: string, range: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const [address, [start, bits]] = [ipaddr.process(text), rangeOf(range)];
  return address.kind() === start.kind() && address.match(start, bits);
}

export const language: Environment = new Environment()
  .registerFunction('inRange(string, string): bool', inRange)
  .registerFunction('listed(string, string): bool', (text: string, ref: string) =>
    Boolean(current.lists?.find(ref, text)),
  )
  .registerFunction(`string.${MATCHES_IN_ANY_CASE}(string): bool`, (text: string, pattern: string) =>
    new RegExp(pattern.slice(ANY_CASE.length), 'i').test(text),
  );
for (const [name, { type }] of Object.entries(VARIABLES)) language.registerVariable(name, type);
