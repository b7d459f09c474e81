import type { Label } from '#wit/types';
import { isWildcard } from '../../common/fields.js';
import { decodeAll } from '../../common/text/decode.js';
import { parseCookies } from '../../common/text/parse.js';
import type { Event } from '../request/event.js';
import { canonicalPath } from '../request/url.js';
import { bodyValues, cookieValues, queryValues } from '../request/values.js';

export type Read = (event: Event) => string | undefined;
export type IsSecret = (header: string) => boolean;

const PLAIN: Record<string, Read> = {
  method: (event) => event.method,
  path: (event) => event.path,
  'raw-path': (event) => event.rawPath,
  query: (event) => event.query,
  host: (event) => event.host,
  scheme: (event) => event.scheme,
  ip: (event) => event.ip,
  network: (event) => event.network,
  action: (event) => event.action,
  body: (event) => event.body,
  status: (event) => event.status?.toString(),
};

function split(field: string): [kind: string, name: string] {
  const colon = field.indexOf(':');
  return [field.slice(0, colon), field.slice(colon + 1)];
}

/** A field as a function of one text of the event, so that what follows from it can be remembered by that text. */
export interface Derivation {
  source: Read;
  derive(raw: string): string;
}

export const ALL_HEADERS = 'decoded:header:*';
export const decodeOne = (raw: string): string => decodeAll([raw]);

export function derivation(field: string, isSecret: IsSecret): Derivation {
  const rawPath = PLAIN['raw-path'] as Read;
  if (field === 'path') return { source: rawPath, derive: canonicalPath };
  if (field === 'decoded:path') return { source: rawPath, derive: (raw) => decodeOne(raw.replaceAll('+', ' ')) };
  if (!/^decoded:(?:query|header:[^*])/.test(field)) return { source: reader(field, isSecret), derive: (raw) => raw };
  const [, name] = split(field);
  const values = name === 'query' ? queryValues : name === 'header:cookie' ? cookieValues : (raw: string) => [raw];
  return { source: reader(name, isSecret), derive: (raw) => decodeAll(values(raw)) };
}

function decoder(field: string, isSecret: IsSecret): Read {
  if (field === 'decoded:body')
    return ({ body, headers }) => body && decodeAll(bodyValues(body, headers.get('content-type') ?? ''));
  if (field === ALL_HEADERS)
    return ({ headers }) => decodeAll([...headers].flatMap(([name, value]) => (isSecret(name) ? [] : [value])));
  const { source, derive } = derivation(field, isSecret);
  return (event) => {
    const raw = source(event);
    return raw === undefined ? undefined : derive(raw);
  };
}

/** The entries that a wildcard read stands for, less the headers that are hidden. */
function expander(field: string, hidden: IsSecret): (event: Event, into: Label[]) => void {
  const [kind, name] = split(field);
  const start = name.slice(0, -1);
  return (event, into) => {
    const source = kind === 'label' ? event.labels : kind === 'header' ? event.headers : event.responseHeaders;
    for (const [key, value] of source ?? []) {
      if (kind === 'label' ? key.startsWith(start) : !hidden(key)) into.push([`${kind}:${key}`, value]);
    }
  };
}

/** Reads one field. A wildcard gives its values, each followed by NUL, and never a secret header's. */
export function reader(field: string, isSecret: IsSecret): Read {
  if (Object.hasOwn(PLAIN, field)) return PLAIN[field] as Read;
  if (isWildcard(field)) {
    const expand = expander(field, isSecret);
    return (event) => {
      const entries: Label[] = [];
      expand(event, entries);
      return entries.map(([, value]) => `${value}\0`).join('');
    };
  }
  const [kind, name] = split(field);
  if (kind === 'header') return (event) => event.headers.get(name);
  if (kind === 'response-header') return (event) => event.responseHeaders?.get(name);
  if (kind === 'label') return (event) => event.labels.get(name);
  if (kind === 'cookie')
    return (event) => parseCookies(event.headers.get('cookie') ?? '').find(([key]) => key === name)?.[1];
  if (kind === 'count') return (event) => event.derived.get(field);
  const decode = decoder(field, isSecret);
  return (event) => {
    let text = event.derived.get(field);
    if (text === undefined) {
      text = decode(event);
      if (text !== undefined) event.derived.set(field, text);
    }
    return text;
  };
}

/** A count's name within an event, where every detection has counters of its own. */
export function ownField(field: string, owner: string): string {
  return field.startsWith('count:') ? `${field} ${owner}` : field;
}

/** Gathers what one detection is passed: its `reads`, and through a wildcard no secret that is not granted. */
export function collector(
  reads: readonly string[],
  owner: string,
  granted: readonly string[],
  isSecret: IsSecret,
): (event: Event) => Label[] {
  const steps = reads.map((field): ((event: Event, into: Label[]) => void) => {
    const [kind] = split(field);
    if (isWildcard(field)) return expander(field, (name) => isSecret(name) && !granted.includes(`${kind}:${name}`));
    const read = reader(ownField(field, owner), isSecret);
    return (event, into) => {
      const value = read(event);
      if (value !== undefined) into.push([field, value]);
    };
  });
  return (event) => {
    const fields: Label[] = [];
    for (const step of steps) step(event, fields);
    return fields;
  };
}
