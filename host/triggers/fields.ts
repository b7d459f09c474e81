import type { Label } from '#wit/types';
import { isWildcard, sourceField } from '../../common/fields.js';
import { decodeAll } from '../../common/text/decode.js';
import { parseCookies } from '../../common/text/parse.js';
import type { Lists } from '../base/list.js';
import { credentialsOf } from '../request/credentials.js';
import type { Event } from '../request/event.js';
import type { IsSecret } from '../request/secrets.js';
import { canonicalPath } from '../request/url.js';
import { singleByte } from '../request/values/charsets.js';
import { readHead } from '../request/values/head.js';
import type { Value } from '../request/values/value.js';
import { memoize } from './memo.js';

type Decode = (text: string) => string;
export type Read = (event: Event) => string | undefined;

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
  'body-truncated': (event) => (event.isTruncated ? 'true' : undefined),
  'raw-body': (event) => event.remember('raw-body', () => event.sent && singleByte(event.sent.bytes)),
  'raw-body-truncated': (event) => (event.sent?.complete === false ? 'true' : undefined),
  'response-body': (event) => event.responseBody?.text || undefined,
  'response-body-truncated': (event) => (event.responseBody?.isTruncated ? 'true' : undefined),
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

/** The values that a `decoded:` field has, in its order. */
const inDecoded = (values: Value[]): Value[] => values.filter(({ only, text }) => only !== 'values' && text !== '');
const decodedText = (values: Value[]): string => decodeAll(inDecoded(values).map(({ text }) => text));

/** The `decoded:` form of the text of `path`, `query` or `header:NAME`. */
export const decodeHead = (source: string, text: string): string => decodedText(readHead(source, text).values);

/** Most requests repeat most of their headers. */
const [decodeHeader, decodeReferer, decodeCookies] = ['', 'referer', 'cookie'].map((name) =>
  memoize((text) => decodeHead(`header:${name}`, text)),
) as [Decode, Decode, Decode];

/** `decoded:header:*` or `decoded:header:cookie`, from the headers as they were sent. */
function decodedHeaders({ headers }: Event, field: string, isSecret: IsSecret): string | undefined {
  if (field !== ALL_HEADERS) return headers.has('cookie') ? decodeCookies(headers.get('cookie') as string) : undefined;
  let all = '';
  for (const [name, text] of headers)
    if (!isSecret(name)) all += (name === 'referer' ? decodeReferer : decodeHeader)(text);
  return all;
}

export function derivation(field: string, isSecret: IsSecret): Derivation {
  const rawPath = PLAIN['raw-path'] as Read;
  if (field === 'path') return { source: rawPath, derive: canonicalPath };
  if (!/^decoded:(?:path|query|header:[^*])/.test(field))
    return { source: reader(field, isSecret), derive: (raw) => raw };
  const name = sourceField(field);
  return { source: name === 'path' ? rawPath : reader(name, isSecret), derive: (raw) => decodeHead(name, raw) };
}

const MAX_SELECTED_NAMES = 512;

/** For `values:body#TEXT`: the names that hold the text, or lie below one that does, each with its first value. */
function selected(values: Value[], text: string): Value[] {
  const kept: Value[] = [];
  let [names, awaitsValue] = [0, false];
  for (const value of values) {
    const isName = value.kind === 'name';
    const isKept: boolean = isName ? value.place.includes(text) || value.text.includes(text) : awaitsValue;
    if (isKept && isName && ++names > MAX_SELECTED_NAMES) break;
    if (isKept) kept.push(value);
    awaitsValue = isName && isKept;
  }
  return kept;
}

/** The values behind a `decoded:` or `values:` field, in its order. */
export function valuesOf(event: Event, field: string, isSecret: IsSecret): Value[] | undefined {
  return event.remember(`the values of ${field}`, () => {
    const name = sourceField(field);
    const values =
      name === 'header:*'
        ? [...event.headers].flatMap(([header, text]) =>
            isSecret(header) ? [] : readHead(`header:${header}`, text).values,
          )
        : event.source(name)?.values;
    if (!values || field.startsWith('decoded:')) return values && inDecoded(values);
    const all = values.filter(({ only }) => only !== 'decoded');
    const wanted = /^values:(?:query|body)#(.*)/.exec(field)?.[1];
    return wanted ? selected(all, wanted) : all;
  });
}

/** Works a field out from its values, once for each event. */
function derived(key: string, field: string, isSecret: IsSecret, form: (values: Value[]) => string): Read {
  return (event) =>
    event.remember(key, () => {
      const values = valuesOf(event, field, isSecret);
      return values && form(values);
    });
}

const joinedTexts = (values: Value[]): string => values.map(({ text }) => `${text}\0`).join('');
const asJson = (values: Value[]): string => JSON.stringify(values.map(({ place, kind, text }) => [place, kind, text]));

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

/** Of repeated cookies, the first counts. */
function cookiesOf(event: Event): Map<string, string> {
  return event.remember('cookies', () => new Map(parseCookies(event.headers.get('cookie') ?? '').reverse()));
}

/** Reads one field. A wildcard or `values:` gives its values, each followed by NUL, and never a secret header's. */
export function reader(field: string, isSecret: IsSecret): Read {
  if (Object.hasOwn(PLAIN, field)) return PLAIN[field] as Read;
  if (field === 'credentials') return (event) => event.remember(field, () => credentialsOf(event, isSecret));
  if (isWildcard(field)) {
    const expand = expander(field, isSecret);
    const join: Read = (event) => {
      const entries: Label[] = [];
      expand(event, entries);
      return entries.map(([, value]) => `${value}\0`).join('');
    };
    // Labels are only ever added, and response headers come once.
    return (event) => event.remember(`${field} ${event.labels.size} ${event.status}`, () => join(event));
  }
  const [kind, name] = split(field);
  if (kind === 'header') return (event) => event.headers.get(name);
  if (kind === 'response-header') return (event) => event.responseHeaders?.get(name);
  if (kind === 'label') return (event) => event.labels.get(name);
  if (kind === 'cookie') return (event) => (event.withholds?.(field) ? undefined : cookiesOf(event).get(name));
  if (kind === 'list') return () => undefined;
  if (kind === 'count') return (event) => event.counts?.get(field);
  const fromValues = derived(field, field, isSecret, kind === 'values' ? joinedTexts : decodedText);
  if (field !== ALL_HEADERS && field !== 'decoded:header:cookie') return fromValues;
  // In a view, the values do not always follow from the text.
  return (event) =>
    event.withholds ? fromValues(event) : event.remember(field, () => decodedHeaders(event, field, isSecret));
}

/** A count's name within an event, where every detection has counters of its own. */
export function ownField(field: string, owner: string): string {
  return field.startsWith('count:') ? `${field} ${owner}` : field;
}

/** Reads a field that a guest gets in another form than conditions see. */
function passedAs(field: string, isSecret: IsSecret): Read | undefined {
  if (field.startsWith('values:')) return derived(`${field} as JSON`, field, isSecret, asJson);
  if (field !== 'raw-body') return undefined;
  return (event) => event.sent?.bytes.length.toString();
}

/** Gathers what one detection is passed: its `reads`, and through a wildcard no secret that is not granted. */
export function collector(
  reads: readonly string[],
  owner: string,
  granted: readonly string[],
  isSecret: IsSecret,
  lists: Lists,
): (event: Event) => Label[] {
  const steps = reads.map((field): ((event: Event, into: Label[]) => void) => {
    const [kind, ref] = split(field);
    if (kind === 'list') return (_, into) => lists.has(ref) && into.push([field, String(lists.get(ref)?.entries)]);
    if (isWildcard(field)) return expander(field, (name) => isSecret(name) && !granted.includes(`${kind}:${name}`));
    const read = passedAs(field, isSecret) ?? reader(ownField(field, owner), isSecret);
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
