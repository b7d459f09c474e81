import type { Verdict } from '#wit/types';
import type { Decision } from '../common/decision/mass.js';
import type { Decodable, Field } from '../common/fields.js';
import type { Evidence, Value } from '../common/places.js';
import type { Parsed, Shape } from './option.js';

export type Phase = 'enrich' | 'decide' | 'decideResponse' | 'feedback';
export type RawConfig = Readonly<Record<string, unknown>>;

/** The names that `reads` allows after a prefix. `label:user.*` allows every `user.` name. */
type Names<R, Prefix extends string> = R extends `${Prefix}:${infer Name}`
  ? Name extends `${infer Start}*`
    ? `${Start}${string}`
    : Name
  : never;
type HeaderNames<R, Prefix extends string> = Names<R, Prefix> | Lowercase<Names<R, Prefix>>;
type If<R, Needed, Members> = Needed extends R ? Members : unknown;

/** The request, with only the members that the detection's `reads` allow. */
export type Request<R extends Field = Field> = {
  /** Repeated headers are joined with a comma. */
  header(name: HeaderNames<R, 'header'>): string | undefined;
  /** Every header that the detection reads and the request has, with lower-case names. */
  headers(): [name: string, value: string][];
  cookie(name: 'header:cookie' extends R ? string : Names<R, 'cookie'>): string | undefined;
  /** The field's values as the host decoded and lower-cased them, each followed by NUL. */
  decoded(field: Decodable & (R extends `decoded:${infer Name}` ? Name : never)): string;
  /** The names, values and files that an app would take from the `values:` reads, or from one, each with its place. */
  values(source?: Decodable & (R extends `values:${infer Name}` ? Name : never)): Value[];
  /**
   * Where a pattern matches in whatever the detection reads of the request. Return it as the vote's `evidence`.
   *
   * @example const evidence = request.find(/<script/); if (evidence.length) return { decision: restrict(0.9), evidence };
   */
  find(pattern: RegExp): Evidence[];
} & If<R, 'method', { readonly method: string }> &
  If<R, 'path', { /** Percent-decoded once, with `.`, `..` and repeated slashes resolved. */ readonly path: string }> &
  If<R, 'raw-path', { readonly rawPath: string }> &
  If<R, 'host', { readonly host: string }> &
  If<R, 'scheme', { readonly scheme: string }> &
  If<R, 'ip', { /** The client's canonical address, or '' if there is none. */ readonly ip: string }> &
  If<R, 'network', { /** The key to limit by: an IPv4 address or an IPv6 /64. */ readonly network: string }> &
  If<R, 'action', { readonly action: string }> &
  If<
    R,
    'credentials',
    { /** Undefined if the request cannot be a try at signing in. */ readonly credentials: Credentials | undefined }
  > &
  If<R, 'query', QueryMembers> &
  If<R, 'body', BodyMembers> &
  If<R, 'raw-body', RawBodyMembers>;

export interface Credentials {
  /** A header that names a user, a token, a body with a field like a password, or a POST that shows none of these. */
  readonly kind: 'user' | 'token' | 'form' | 'post';
  /** A short fingerprint of the user's name, of the token, or of the path. */
  readonly target: string;
}

interface QueryMembers {
  /** As sent, without the `?`. */
  readonly query: string;
  queryValue(name: string): string | undefined;
  queryValues(name: string): string[];
}

interface Truncation {
  /** Whether the body goes on past the inspected prefix, or the door could not get it. */
  readonly bodyTruncated: boolean;
}

interface RawBodyMembers extends Truncation {
  /** The inspected prefix, byte for byte as it was sent. */
  readonly rawBody: Uint8Array<ArrayBuffer>;
}

interface BodyMembers extends Truncation {
  /** The inspected prefix, decompressed, as text. */
  readonly body: string;
  /** A field of a URL-encoded or multipart form. */
  form(name: string): string | undefined;
  /** The parsed body, or the value at a dotted path. Undefined if the body is not JSON. */
  json(path?: string): unknown;
}

export type Response<R extends Field = Field> = {
  header(name: HeaderNames<R, 'response-header'>): string | undefined;
} & If<R, 'status', { /** 0 if the origin did not answer. */ readonly status: number }> &
  If<R, 'response-body', ResponseBodyMembers>;

interface ResponseBodyMembers {
  /** The start of the origin's answer, decompressed, as text. It is empty for a stream or a download. */
  readonly body: string;
  /** Whether the answer goes on past that. */
  readonly bodyTruncated: boolean;
}

export interface Labels<R extends Field = Field> {
  get(name: Names<R, 'label'>): string | undefined;
  all(): Record<string, string>;
}

export interface ListEntry {
  text: string;
  rank?: number;
}

/** The operator's `[[list]]` tables that the detection reads as `list:REF`. */
export interface Lists<R extends Field = Field> {
  /** How many entries it has, or undefined if the config has no such list. */
  size(ref: Names<R, 'list'>): number | undefined;
  /** For a domain, `text` is the listed one: the name itself, or its nearest parent. */
  find(ref: Names<R, 'list'>, text: string): ListEntry | undefined;
  /**
   * In a list of domains: the best-ranked one whose first label is one slip from this name's, with the rest the same.
   *
   * @example lists.near('popular', 'wikipeda.org')?.text === 'wikipedia.org'
   */
  near(ref: Names<R, 'list'>, domain: string): ListEntry | undefined;
}

export type Log = Record<'debug' | 'info' | 'warn' | 'error', (message: string) => void>;

/** Each method is atomic and follows the event's clock. Durations are in seconds. */
export interface State {
  get(key: string): string | undefined;
  /** Returns whether it wrote: with `onlyNew`, an existing key is left alone. */
  set(key: string, value: string, options?: { ttl?: number; onlyNew?: boolean }): boolean;
  delete(key: string): boolean;
  /** Returns the new value. `ttl` applies when the key is created. */
  increment(key: string, amount?: number, options?: { ttl?: number }): number;
  expire(key: string, ttl: number): boolean;
  /** Adds to a set, and returns whether the member is new. `ttl` applies to the member. */
  add(key: string, member: string, options?: { ttl?: number }): boolean;
  remove(key: string, member: string): boolean;
  has(key: string, member: string): boolean;
  members(key: string): string[];
  /** Adds `amount` (1 by default, 0 to look) and returns the total of the sliding window. */
  rate(key: string, window: number, amount?: number): number;
  /** Adds the member, if given, and returns how many different ones the window holds. */
  distinct(key: string, window: number, member?: string): number;
  /** Records a result, if given, and returns the window's tally. `streak` counts failures since a success. */
  breaker(
    key: string,
    window: number,
    result?: 'success' | 'failure',
  ): { successes: number; failures: number; streak: number };
}

export interface Http {
  /** Returns the answer, whatever its status. Throws if there is none within the limits. */
  fetch(
    url: string,
    init?: { method?: string; headers?: Record<string, string>; body?: string },
  ): { status: number; headers: Record<string, string>; body: string };
}

export interface InitContext<C = RawConfig> {
  readonly config: C;
  readonly log: Log;
  /** A variable that the detection lists in `env`. */
  env(name: string): string | undefined;
}

export interface Context<R extends Field = Field, C = RawConfig> extends InitContext<C> {
  readonly request: Request<R>;
  readonly labels: Labels<R>;
  readonly lists: Lists<R>;
  readonly state: State;
  readonly http: Http;
  /** The event's time in milliseconds since 1970. */
  now(): number;
  random(): number;
  /** The value of one of the detection's `counters`. */
  count(name: string): number;
}

/** Every member that is given must hold. Within a member, any entry is enough. */
export interface When {
  methods?: readonly string[];
  actions?: readonly string[];
  statuses?: readonly number[];
  phases?: readonly Phase[];
  /** Literal substrings, in any ASCII case, of the fields in `in`. */
  contains?: readonly string[];
  /**
   * A pattern with no flags but `g`. The host rules out most texts in `in` that it cannot match, and lets some others
   * through, so the handler must still test it.
   */
  mayMatch?: RegExp;
  /** Where `contains` and `mayMatch` look. By default, every field that the detection reads, as read and decoded. */
  in?: readonly Field[];
  /** Fields that are there and not empty. */
  present?: readonly Field[];
  equals?: { readonly [F in Field]?: readonly string[] };
  /** Fields that are there, and equal none of these. */
  differs?: { readonly [F in Field]?: readonly string[] };
  /** Fields that are there, and contain none of these. */
  lacks?: { readonly [F in Field]?: readonly string[] };
  /** Fields whose value, as a number, is greater than this. */
  above?: { readonly [F in Field]?: number };
  /** Fields with more characters than this. */
  longer?: { readonly [F in Field]?: number };
  /** Fields whose value is an address within one of these CIDR ranges. */
  within?: { readonly [F in Field]?: readonly string[] };
  /** Fields whose value is in one of the `[[list]]` tables with these refs. */
  listed?: { readonly [F in Field]?: readonly string[] };
}

/** A sliding-window count that the host keeps, so that counting needs no call into the plugin. */
export interface Counter {
  /** The fields whose values make the key. An event that lacks one is not counted. */
  by: readonly Field[];
  /** Seconds. */
  window: number;
  /** The phase that adds one. The default is `decide`. */
  phase?: Phase;
  /** With false, a request that ends up restricted is taken off the count again. */
  countsRestricted?: boolean;
  when?: When | readonly When[];
}

export interface Output {
  decision?: Decision;
  tags?: readonly string[];
  /** Where the detection found what it votes on. The first 16 count. */
  evidence?: readonly Evidence[];
  /** For a rate limit: after how many seconds the client may try again. */
  retryAfter?: number;
  labels?: Readonly<Record<string, string>>;
}

type Configured<C, T> = T | ((config: C) => T);
type ConfigOf<S> = S extends Shape ? Parsed<S> : RawConfig;
// biome-ignore lint/suspicious/noConfusingVoidType: a handler may end without a return statement
type Nothing = undefined | void;
type Given<T> = T | Nothing | Promise<T | Nothing>;

export interface Detection<R extends Field = Field, S extends Shape | undefined = Shape | undefined> {
  /** Letters, digits, `.`, `_` and `-`. Unique within the plugin. */
  name: string;
  description?: string;
  /** The shape of the config keys that it uses. Once one detection has this, other keys are errors. */
  config?: S;
  /** The host passes nothing else. */
  reads?: Configured<ConfigOf<S>, readonly R[]>;
  /** The detection abstains, without being called, unless one of these holds. */
  when?: Configured<ConfigOf<S>, When | readonly When[]>;
  counters?: Configured<ConfigOf<S>, Readonly<Record<string, Counter>>>;
  /** `true` for the plugin's own keys, or the shared key prefixes that it needs as well. */
  state?: true | readonly string[];
  /** Hosts for outbound requests. */
  http?: Configured<ConfigOf<S>, readonly string[]>;
  env?: readonly string[];
  /**
   * Its vote when it throws or meets a limit: none, certain restriction, or restriction of this strength. A check that a
   * visitor can make fail needs one of the last two. The default is `abstain`, and the operator's `on_error` wins.
   */
  onError?: 'abstain' | 'restrict' | number;

  init?(context: InitContext<ConfigOf<S>>): void;
  enrich?(context: Context<R, ConfigOf<S>>): Given<Pick<Output, 'labels'>>;
  decide?(context: Context<R, ConfigOf<S>>): Given<Output>;
  decideResponse?(context: Context<R, ConfigOf<S>> & { readonly response: Response<R> }): Given<Output>;
  feedback?(context: Context<R, ConfigOf<S>> & { readonly response: Response<R>; readonly verdict: Verdict }): void;
}
