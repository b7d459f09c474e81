import type { Label } from '#wit/types';
import { NEAR } from '../common/contract.js';
import type { Evidence, Value } from '../common/places.js';
import { jsonValue, parseCookies, parseForm, parseQuery } from '../common/text/parse.js';
import { servicesFor } from './environment/connection.js';
import { declares, derived, get, valuesIn, withPrefix } from './fields.js';
import { find } from './find.js';
import { text } from './services.js';
import type { Credentials, ListEntry } from './types.js';

/** By a declared header's name, its field. That spares `header` from making one. */
const headerFields: Record<string, string | undefined> = Object.create(null);

export function noteHeaders(reads: readonly string[]): void {
  for (const field of reads) if (field.startsWith('header:')) headerFields[field.slice('header:'.length)] = field;
}

export class RequestView {
  get method(): string {
    return get('method') ?? '';
  }
  get path(): string {
    return get('path') ?? '';
  }
  get rawPath(): string {
    return get('raw-path') ?? '';
  }
  get query(): string {
    return get('query') ?? '';
  }
  get host(): string {
    return get('host') ?? '';
  }
  get scheme(): string {
    return get('scheme') ?? '';
  }
  get ip(): string {
    return get('ip') ?? '';
  }
  get network(): string {
    return get('network') ?? '';
  }
  get action(): string {
    return get('action') ?? '';
  }
  get credentials(): Credentials | undefined {
    const [kind, target] = get('credentials')?.split(' ') ?? [];
    return target ? { kind: kind as Credentials['kind'], target } : undefined;
  }
  get body(): string {
    return get('body') ?? '';
  }
  get rawBody(): Uint8Array {
    if (get('raw-body') === undefined)
      throw new Error(
        "the app parsed the body first, so its bytes are gone. Put Credence's middleware before that parser",
      );
    const known = derived();
    known.rawBody ??= new Uint8Array(servicesFor('rawBody').imports.body.raw());
    return known.rawBody;
  }
  get bodyTruncated(): boolean {
    const flags = ['body', 'raw-body'].filter((field) => declares(field));
    return (flags.length > 0 ? flags : ['body']).some((field) => get(`${field}-truncated`));
  }

  header(name: string): string | undefined {
    return get(headerFields[name] ?? `header:${name.toLowerCase()}`);
  }

  headers(): Label[] {
    return withPrefix('header:');
  }

  cookie(name: string): string | undefined {
    const field = `cookie:${name}`;
    if (declares(field) || !declares('header:cookie')) return get(field);
    return parseCookies(get('header:cookie') ?? '').find(([key]) => key === name)?.[1];
  }

  decoded(field: string): string {
    return get(`decoded:${field.toLowerCase()}`) ?? '';
  }

  values(source?: string): Value[] {
    return valuesIn(source && `values:${source.toLowerCase()}`);
  }

  find(pattern: RegExp): Evidence[] {
    return find(pattern);
  }

  queryValues(name: string): string[] {
    return parseQuery(this.query).flatMap(([key, value]) => (key === name ? [value] : []));
  }

  queryValue(name: string): string | undefined {
    return this.queryValues(name)[0];
  }

  form(name: string): string | undefined {
    return parseForm(this.body).find(([key]) => key === name)?.[1];
  }

  json(path?: string): unknown {
    return jsonValue(this.body, path);
  }
}

export class ResponseView {
  get status(): number {
    return Number(get('status') ?? '');
  }
  get body(): string {
    return get('response-body') ?? '';
  }
  get bodyTruncated(): boolean {
    return get('response-body-truncated') !== undefined;
  }

  header(name: string): string | undefined {
    return get(`response-header:${name.toLowerCase()}`);
  }
}

export class LabelsView {
  get(name: string): string | undefined {
    return get(`label:${name}`);
  }

  all(): Record<string, string> {
    return Object.fromEntries(withPrefix('label:'));
  }
}

function entryIn(ref: string, wanted: string): ListEntry | undefined {
  const entry = servicesFor('lists').imports.lists.find(ref, text(wanted));
  return entry ? { text: entry.text, rank: entry.rank ?? undefined } : undefined;
}

export class ListsView {
  size(ref: string): number | undefined {
    const size = get(`list:${ref}`);
    return size === undefined ? size : Number(size);
  }

  find(ref: string, wanted: string): ListEntry | undefined {
    return this.size(ref) ? entryIn(ref, wanted) : undefined;
  }

  near(ref: string, domain: string): ListEntry | undefined {
    return this.size(ref) ? entryIn(NEAR + ref, domain) : undefined;
  }
}
