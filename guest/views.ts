import type { Label } from '#wit/types';
import type { Evidence, Value } from '../common/places.js';
import { jsonValue, parseCookies, parseForm, parseQuery } from '../common/text/parse.js';
import { servicesFor } from './environment/connection.js';
import type { Fields } from './fields.js';
import { find } from './find.js';
import { text } from './services.js';
import type { Credentials } from './types.js';

export class RequestView {
  readonly #fields: Fields;

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  get method(): string {
    return this.#fields.get('method') ?? '';
  }
  get path(): string {
    return this.#fields.get('path') ?? '';
  }
  get rawPath(): string {
    return this.#fields.get('raw-path') ?? '';
  }
  get query(): string {
    return this.#fields.get('query') ?? '';
  }
  get host(): string {
    return this.#fields.get('host') ?? '';
  }
  get scheme(): string {
    return this.#fields.get('scheme') ?? '';
  }
  get ip(): string {
    return this.#fields.get('ip') ?? '';
  }
  get network(): string {
    return this.#fields.get('network') ?? '';
  }
  get action(): string {
    return this.#fields.get('action') ?? '';
  }
  get credentials(): Credentials | undefined {
    const [kind, target] = this.#fields.get('credentials')?.split(' ') ?? [];
    return target ? { kind: kind as Credentials['kind'], target } : undefined;
  }
  get body(): string {
    return this.#fields.get('body') ?? '';
  }
  get rawBody(): Uint8Array {
    if (this.#fields.get('raw-body') === undefined)
      throw new Error(
        "the app parsed the body first, so its bytes are gone. Put Credence's middleware before that parser",
      );
    const { derived } = this.#fields;
    derived.rawBody ??= new Uint8Array(servicesFor('rawBody').imports.body.raw());
    return derived.rawBody;
  }
  get bodyTruncated(): boolean {
    const flags = ['body', 'raw-body'].filter((field) => this.#fields.declares(field));
    return (flags.length > 0 ? flags : ['body']).some((field) => this.#fields.get(`${field}-truncated`));
  }

  header(name: string): string | undefined {
    return this.#fields.get(`header:${name.toLowerCase()}`);
  }

  headers(): Label[] {
    return this.#fields.withPrefix('header:');
  }

  cookie(name: string): string | undefined {
    const field = `cookie:${name}`;
    if (this.#fields.declares(field) || !this.#fields.declares('header:cookie')) return this.#fields.get(field);
    return parseCookies(this.#fields.get('header:cookie') ?? '').find(([key]) => key === name)?.[1];
  }

  decoded(field: string): string {
    return this.#fields.get(`decoded:${field.toLowerCase()}`) ?? '';
  }

  values(source?: string): Value[] {
    return this.#fields.values(source && `values:${source.toLowerCase()}`);
  }

  find(pattern: RegExp): Evidence[] {
    return find(this.#fields, pattern);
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
  readonly #fields: Fields;

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  get status(): number {
    return Number(this.#fields.get('status') ?? '');
  }

  header(name: string): string | undefined {
    return this.#fields.get(`response-header:${name.toLowerCase()}`);
  }
}

export class LabelsView {
  readonly #fields: Fields;

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  get(name: string): string | undefined {
    return this.#fields.get(`label:${name}`);
  }

  all(): Record<string, string> {
    return Object.fromEntries(this.#fields.withPrefix('label:'));
  }
}

export class ListsView {
  readonly #fields: Fields;

  constructor(fields: Fields) {
    this.#fields = fields;
  }

  size(ref: string): number | undefined {
    const size = this.#fields.get(`list:${ref}`);
    return size === undefined ? size : Number(size);
  }

  find(ref: string, wanted: string): { text: string; rank?: number } | undefined {
    const entry = this.size(ref) ? servicesFor('lists').imports.lists.find(ref, text(wanted)) : undefined;
    return entry ? { text: entry.text, rank: entry.rank ?? undefined } : undefined;
  }
}
