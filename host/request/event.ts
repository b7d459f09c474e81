import { networkOf } from '../base/address.js';
import type { Prefix } from './body.js';
import type { Head, HeaderMap } from './head.js';
import { newId } from './id.js';
import type { ResponseBody } from './response-body.js';
import type { BodySeen } from './types.js';
import { canonicalHost, canonicalPath, splitTarget } from './url.js';
import type { Body } from './values/body.js';
import { readHead } from './values/head.js';
import { type Source, withoutPlaces } from './values/source.js';

/** The request's method has this place, as in HTTP/2. */
const METHOD_PLACE = 'header::method';

const NO_BODY: Prefix = { bytes: new Uint8Array(), complete: true };

/** One thing to judge, as detections see it. Derived values are computed when first read. */
export class Event {
  readonly id: string;
  readonly head: Head;
  readonly time: number;
  readonly tenant: string;
  method: string | undefined;
  readonly scheme: string | undefined;
  rawPath: string | undefined;
  query: string | undefined;
  headers: HeaderMap;
  /** The client's canonical address. */
  readonly ip: string | undefined;
  action: string;
  labels: Map<string, string>;
  bodySeen: BodySeen | undefined;
  /** Whether the body, once decompressed, goes on past what is inspected. */
  isTruncated: boolean = false;
  /** The inspected prefix as it was sent. Undefined where an app's parser has left only its result. */
  sent: Prefix | undefined = NO_BODY;
  status: number | undefined;
  responseHeaders: HeaderMap | undefined;
  responseBody: ResponseBody | undefined;
  /** The values of counters, by name. */
  counts: Map<string, string> | undefined;
  /** In a view that `without` made: which places it lacks. */
  withholds: ((place: string) => boolean) | undefined;
  #sources: Map<string, Source> | undefined;
  #remembered: Map<string, unknown> | undefined;
  #path: string | undefined;

  constructor(head: Head, ip: string | undefined, id: string = newId()) {
    this.id = id;
    this.head = head;
    this.time = head.time ?? Date.now();
    this.tenant = head.tenant ?? '';
    this.action = head.action ?? 'request';
    this.headers = head.headers;
    this.labels = head.labels ?? new Map();
    this.ip = ip;
    if (head.url === undefined) return;
    const target = splitTarget(head.url);
    this.method = head.method?.toUpperCase() ?? 'GET';
    this.scheme = head.scheme ?? target.scheme ?? 'http';
    this.rawPath = target.rawPath;
    this.query = target.query;
    if (target.authority && !this.headers.has('host')) this.headers.set('host', target.authority);
  }

  setBody(body: Body, sent: Prefix | undefined): void {
    this.sent = sent;
    this.isTruncated = body.truncated;
    this.#sources = (this.#sources ?? new Map()).set('body', body);
    this.bodySeen = body.text === '' && !sent?.bytes.length && body.seen === 'full' ? undefined : body.seen;
    this.#remembered = undefined;
  }

  /** Works something out from the event once, however many detections ask for it. */
  remember<T>(key: string, compute: () => T): T {
    let value = this.#remembered?.get(key) as T;
    if (value !== undefined) return value;
    value = compute();
    if (value !== undefined) this.#remembered = (this.#remembered ?? new Map()).set(key, value);
    return value;
  }

  /** The values of `path`, `query`, `body` or `header:NAME`, if the event has it. Each is parsed once. */
  source(name: string): Source | undefined {
    const known = this.#sources?.get(name);
    if (name === 'body') return known?.text || known?.values.length ? known : undefined;
    const text = name === 'path' ? this.rawPath : name === 'query' ? this.query : this.headers.get(name.slice(7));
    if (text === undefined) return undefined;
    if (known) return known;
    const source = readHead(name, text);
    this.#sources = (this.#sources ?? new Map()).set(name, source);
    return source;
  }

  /** A copy with the same values, for other labels and counts. */
  copy(labels: Map<string, string>): Event {
    const copy = Object.assign(new Event(this.head, this.ip, this.id), this, { labels, counts: undefined });
    copy.#sources = new Map(this.#sources);
    return copy;
  }

  /** A view of the event less some places, which lie in the kinds of source named. The event itself, if it has none. */
  without(covers: (place: string) => boolean, kinds: ReadonlySet<string>): Event {
    const headers = [...this.headers.keys()].filter((name) =>
      name === 'cookie' ? kinds.has('cookie') : kinds.has('header') && covers(`header:${name}`),
    );
    const names = [
      ...['path', 'query', 'body'].filter((name) => kinds.has(name)),
      ...headers.map((name) => `header:${name}`),
    ];
    const changed = names.flatMap((name) => {
      const source = this.source(name);
      const rest = source && withoutPlaces(source, covers);
      return rest && rest !== source ? [[name, rest] as const] : [];
    });
    const hidesMethod = covers(METHOD_PLACE) && !covers('header:');
    if (changed.length === 0 && !hidesMethod) return this;

    const view = this.copy(this.labels);
    this.counts ??= new Map();
    Object.assign(view, { counts: this.counts, headers: new Map(this.headers), withholds: covers });
    if (hidesMethod) view.method = undefined;
    for (const [name, source] of changed) {
      view.#sources?.set(name, source);
      if (name === 'path') view.rawPath = undefined;
      else if (name === 'query') view.query = source.text;
      else if (name === 'body') view.sent &&= { ...view.sent, bytes: new TextEncoder().encode(source.text) };
      else if (source.text) view.headers.set(name.slice(7), source.text);
      else view.headers.delete(name.slice(7));
    }
    return view;
  }

  get body(): string | undefined {
    return this.#sources?.get('body')?.text || undefined;
  }

  get path(): string | undefined {
    this.#path ??= this.rawPath && canonicalPath(this.rawPath);
    return this.#path;
  }

  get host(): string | undefined {
    const authority = this.headers.get('host');
    return authority && canonicalHost(authority);
  }

  get network(): string | undefined {
    return this.ip && networkOf(this.ip);
  }
}
