import type { Engine } from '../../engine/engine.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import { type Prefix, UNREAD } from '../../request/body.js';
import type { HeaderMap } from '../../request/head.js';
import { admitOpened } from '../admit.js';
import { page } from '../answers/page.js';
import { blocked, type Refusal } from '../answers/refusal.js';
import {
  dropOwnHop,
  type EnvoyHeaders,
  fromEnvoyHeaders,
  takePseudoHeaders,
  toEnvoyHeaders,
  verdictMutation,
} from './messages.js';

interface HeadersMessage {
  headers?: EnvoyHeaders;
  end_of_stream?: boolean;
}

export interface ProcessingRequest {
  request_headers?: HeadersMessage;
  request_body?: { body?: Buffer; end_of_stream?: boolean };
  request_trailers?: object;
  response_headers?: HeadersMessage;
  response_body?: object;
  response_trailers?: object;
  attributes?: Record<string, { fields?: Record<string, { stringValue?: string; string_value?: string }> }>;
  observability_mode?: boolean;
}

const SEND = 1;
const BODY_MODE = { none: 0, bufferedPartial: 3 };

/**
 * Envoy hangs if asked for the body of an upgrade, and would hold up a gRPC stream to buffer it. A visitor can send
 * these headers too, so whatever has a length is no stream, and neither is a type that an app would parse.
 */
function streamKind(method: string | undefined, headers: HeaderMap): 'upgrade' | 'opaque' | undefined {
  if (Number(headers.get('content-length')) > 0) return undefined;
  if (method === 'CONNECT') return headers.has('upgrade') ? 'upgrade' : 'opaque';
  if (headers.has('upgrade'))
    return headers.has('transfer-encoding') || headers.has('content-type') ? undefined : 'upgrade';
  return /^application\/grpc(?:\+proto)?$/.test(headers.get('content-type') ?? '') ? 'opaque' : undefined;
}

/** The replies for one stream of envoy.service.ext_proc.v3.ExternalProcessor/Process, which is one request. */
export class Processor {
  readonly #engine: Engine;
  #exchange: Exchange | undefined;
  #raw: boolean = true;
  /** The body so far, while it is still wanted. */
  #chunks: Buffer[] | undefined;
  #looks: number = 0;
  #refused: boolean = false;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Each message gets one reply of its own kind, or an immediate response. */
  async reply(message: ProcessingRequest): Promise<object> {
    if (message.request_headers) return this.#requestHeaders(message, message.request_headers);
    if (message.request_body) return this.#requestBody(message.request_body);
    if (message.response_headers) return this.#responseHeaders(message.response_headers);
    if (message.response_body) return { response_body: {} };
    if (message.response_trailers) return { response_trailers: {} };
    // With trailers, no chunk says that the body has ended.
    return (this.#chunks && (await this.#look(true))) || { request_trailers: {} };
  }

  /** The stream has ended. */
  end(): void {
    this.#exchange?.finish();
  }

  async #requestHeaders({ attributes }: ProcessingRequest, message: HeadersMessage): Promise<object> {
    this.end();
    this.#raw = !message.headers?.headers?.some(({ value }) => value);
    const headers = fromEnvoyHeaders(message.headers);
    const pseudo = takePseudoHeaders(headers);
    const source = Object.values(attributes ?? {})
      .map(({ fields }) => fields?.['source.address'])
      .find(Boolean);
    // Without the attribute, the last hop of X-Forwarded-For is the peer that Envoy itself saw.
    const peer = source?.stringValue ?? source?.string_value ?? headers.get('x-forwarded-for')?.split(',').at(-1);
    dropOwnHop(headers, peer);
    const exchange = this.#engine.open({
      method: pseudo[':method'],
      url: pseudo[':path'] ?? '/',
      scheme: pseudo[':scheme'],
      headers,
      peer,
    });
    this.#exchange = exchange;

    const stream = streamKind(pseudo[':method'], headers);
    const wantsBody = !message.end_of_stream && !stream && exchange.bodyLimit > 0;
    this.#chunks = wantsBody ? [] : undefined;
    // The head is judged at once, so that an Envoy which never sends the body is still guarded.
    if (wantsBody) exchange.expectBody();
    const refusal = await this.#admit(wantsBody || message.end_of_stream || stream === 'upgrade' ? undefined : UNREAD);
    if (refusal) return refusal;
    return {
      request_headers: this.#mutation(),
      mode_override: {
        response_header_mode: SEND,
        request_body_mode: wantsBody ? BODY_MODE.bufferedPartial : BODY_MODE.none,
      },
    };
  }

  async #requestBody({ body, end_of_stream = false }: NonNullable<ProcessingRequest['request_body']>): Promise<object> {
    if (!this.#chunks) return { request_body: {} };
    this.#chunks.push(body ?? Buffer.alloc(0));
    return (await this.#look(end_of_stream)) ?? { request_body: this.#mutation() };
  }

  /** Judges the body so far. In streamed mode each chunk goes on once we reply, so none may wait for the next. */
  async #look(complete: boolean): Promise<object | undefined> {
    const { bodyLimit, settings } = this.#exchange as Exchange;
    const bytes = Buffer.concat(this.#chunks ?? []);
    const isLast = complete || bytes.length > bodyLimit || ++this.#looks >= 16;
    this.#chunks = isLast ? undefined : [bytes];
    // Under BUFFERED_PARTIAL no more may come, so to refuse partial bodies is to refuse this one.
    if (settings.inspect.on_partial_body === 'refuse') this.#chunks = undefined;
    return this.#admit(bytes.length > 0 || complete ? { bytes, complete } : UNREAD);
  }

  async #admit(prefix: Prefix | undefined): Promise<object | undefined> {
    const { refusal } = await admitOpened(this.#engine, this.#exchange as Exchange, prefix && (() => prefix));
    return refusal && this.#refuse(refusal);
  }

  async #responseHeaders(message: HeadersMessage): Promise<object> {
    const exchange = this.#exchange;
    const headers = fromEnvoyHeaders(message.headers);
    const status = Number(takePseudoHeaders(headers)[':status'] ?? 0);
    const verdict = exchange && !this.#refused ? await exchange.respond(status, headers) : undefined;
    this.end();
    return exchange && verdict?.blocked ? this.#refuse(blocked(exchange, verdict)) : { response_headers: {} };
  }

  #mutation(): object {
    const { verdict, event } = this.#exchange as Exchange;
    const { set, remove } = verdictMutation(verdict as Verdict, event.headers, this.#raw);
    return { response: { header_mutation: { set_headers: set, remove_headers: remove } } };
  }

  #refuse(refusal: Refusal): object {
    this.#refused = true;
    this.#chunks = undefined;
    this.end();
    const { status: code, headers, body } = page(refusal, this.#exchange);
    const set_headers = toEnvoyHeaders(Object.entries(headers), this.#raw);
    return {
      immediate_response: { status: { code }, headers: { set_headers }, body: Buffer.from(body), details: 'credence' },
    };
  }
}
