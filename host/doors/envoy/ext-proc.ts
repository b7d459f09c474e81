import type { Engine } from '../../engine/engine.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import type { BodySource } from '../../request/body.js';
import { UNREAD } from '../../request/body.js';
import { type HeaderMap, takePseudoHeaders } from '../../request/head.js';
import { admitOpened, receive } from '../admit.js';
import { page } from '../answers/page.js';
import { blocked, type Refusal } from '../answers/refusal.js';
import type { BodyMessage, HeadersMessage, Inbox, ProcessingRequest } from './inbox.js';
import { BODY_MODE, dropOwnHop, echoed, fromEnvoyHeaders, toEnvoyHeaders, verdictMutation } from './messages.js';
import { type KnownOfAnswers, ResponseSide } from './response.js';

/** An Envoy that will send no more ends the stream at once. A visitor who gives up takes longer. */
const ENDS_AT_ONCE_MS = 250;

const NO_BODY =
  'Envoy sends no bodies, so attacks in them pass. In its ext_proc filter, set allow_mode_override, or processing_mode.request_body_mode';
const NO_HEAD =
  "Envoy sends no request's head, so nothing is judged. In its ext_proc filter, set processing_mode.request_header_mode to SEND";
const NO_CLIENT =
  'Envoy does not say who is connected, so limits and address rules are off. In its ext_proc filter, add source.address to request_attributes';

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

/** What the door has learnt of its Envoy, over all streams. */
export interface Known extends KnownOfAnswers {
  sendsHeads: boolean;
  sendsBodies: boolean;
}

/** The replies for one stream of envoy.service.ext_proc.v3.ExternalProcessor/Process, which is one request. */
export class Processor {
  readonly #engine: Engine;
  readonly #inbox: Inbox;
  readonly #known: Known;
  readonly #response: ResponseSide;
  #exchange: Exchange | undefined;
  #raw: boolean = true;
  #isDuplex: boolean = false;
  /** The body so far, while it is still wanted. */
  #chunks: Buffer[] | undefined;
  /** When we asked for the body, until some of it comes. */
  #askedAt: number | undefined;
  #looks: number = 0;
  #refused: boolean = false;

  constructor(engine: Engine, inbox: Inbox, known: Known) {
    this.#engine = engine;
    this.#inbox = inbox;
    this.#known = known;
    this.#response = new ResponseSide(engine, inbox, known);
  }

  /** Each message gets one reply of its own kind, or an immediate response. After that, none gets any. */
  async reply(message: ProcessingRequest): Promise<object | undefined> {
    const { protocol_config: modes, request_headers, request_body, response_headers, response_body } = message;
    if (this.#refused) return undefined;
    if (modes) {
      this.#isDuplex = modes.request_body_mode === BODY_MODE.fullDuplex;
      this.#response.configure(modes);
    }
    if (request_headers) return this.#requestHeaders(message, request_headers);
    // Envoy's own refusal of a request also comes with no head before it.
    if (!this.#known.sendsHeads) this.#engine.blind('body', NO_HEAD);
    if (request_body) return this.#isDuplex ? { request_body: echoed(request_body) } : this.#requestBody(request_body);
    if (response_headers) return this.#responseHeaders(response_headers);
    if (response_body) {
      const { reply, verdict } = await this.#response.body(response_body);
      return (verdict && this.#conclude(verdict)) ?? reply;
    }
    if (message.response_trailers) return { response_trailers: {} };
    // With trailers, no chunk says that the body has ended.
    return (this.#chunks && (await this.#look(true))) || { request_trailers: {} };
  }

  /** The stream has ended. */
  async close(): Promise<void> {
    const endedAtOnce = this.#askedAt !== undefined && performance.now() - this.#askedAt < ENDS_AT_ONCE_MS;
    if (endedAtOnce && !this.#known.sendsBodies) this.#engine.blind('body', NO_BODY);
    await this.#response.close();
    this.#exchange?.finish();
  }

  async #requestHeaders({ attributes }: ProcessingRequest, message: HeadersMessage): Promise<object> {
    this.#known.sendsHeads = true;
    this.#exchange?.finish();
    this.#raw = !message.headers?.headers?.some(({ value }) => value);
    const headers = fromEnvoyHeaders(message.headers);
    const pseudo = takePseudoHeaders(headers);
    const source = Object.values(attributes ?? {})
      .map(({ fields }) => fields?.['source.address'])
      .find(Boolean);
    // X-Forwarded-For cannot stand in for this. Whether Envoy wrote its last entry, or the visitor, depends on a setting.
    const peer = source?.stringValue ?? source?.string_value;
    if (!peer) this.#engine.blind('client', NO_CLIENT);
    dropOwnHop(headers, peer);
    const head = { method: pseudo[':method'], url: pseudo[':path'] ?? '/', scheme: pseudo[':scheme'], headers, peer };
    const received = receive(this.#engine, head);
    const { exchange } = received;
    this.#exchange = exchange;
    if (received.verdict) return this.#refuse(received.refusal as Refusal);

    const stream = streamKind(head.method, headers);
    const hasBody = !message.end_of_stream && stream !== 'upgrade';
    if (this.#isDuplex) {
      // Envoy sends the body unasked, so the head's reply can wait for it, as in the proxy.
      const body: BodySource = stream ? () => UNREAD : (wait) => this.#inbox.peekBody('request', wait);
      return (await this.#admit(hasBody ? body : undefined)) ?? { request_headers: this.#mutation() };
    }

    const wantsBody = hasBody && !stream && exchange.bodyLimit > 0;
    this.#chunks = wantsBody ? [] : undefined;
    // The head is judged at once, so that an Envoy which never sends the body is still guarded.
    if (wantsBody) exchange.expectBody();
    const refusal = await this.#admit(hasBody && !wantsBody ? () => UNREAD : undefined);
    if (refusal) return refusal;
    if (wantsBody) this.#askedAt = performance.now();
    const request_body_mode = wantsBody ? BODY_MODE.bufferedPartial : BODY_MODE.none;
    const response = this.#response.modes(exchange, stream === 'upgrade');
    const mode_override = response && { ...response, request_body_mode };
    return { request_headers: this.#mutation(), mode_override };
  }

  async #requestBody({ body, end_of_stream = false }: BodyMessage): Promise<object> {
    this.#known.sendsBodies = true;
    this.#askedAt = undefined;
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
    return this.#admit(() => (bytes.length > 0 || complete ? { bytes, complete } : UNREAD));
  }

  async #admit(body: BodySource | undefined): Promise<object | undefined> {
    const { refusal } = await admitOpened(this.#engine, this.#exchange as Exchange, body);
    return refusal && this.#refuse(refusal);
  }

  async #responseHeaders(message: HeadersMessage): Promise<object> {
    const exchange = this.#exchange;
    const headers = fromEnvoyHeaders(message.headers);
    const status = Number(takePseudoHeaders(headers)[':status'] ?? 0);
    // The origin has answered a request whose body we never got. An error may be Envoy's own, for a body that never came.
    const isOrigins = status < 400 || !this.#known.sendsBodies;
    if (this.#askedAt !== undefined && isOrigins) this.#engine.blind('body', NO_BODY);
    this.#askedAt = undefined;
    const result = exchange && (await this.#response.head(exchange, status, headers, !message.end_of_stream));
    return result && 'reply' in result
      ? result.reply
      : ((result && this.#conclude(result)) ?? { response_headers: {} });
  }

  /** Gives a refusal, if the final verdict is one. */
  #conclude(verdict: Verdict): object | undefined {
    const exchange = this.#exchange as Exchange;
    exchange.finish();
    return verdict.blocked ? this.#refuse(blocked(exchange, verdict)) : undefined;
  }

  #mutation(): object {
    const exchange = this.#exchange as Exchange;
    const { set, remove } = verdictMutation(exchange, exchange.verdict as Verdict, this.#raw);
    return { response: { header_mutation: { set_headers: set, remove_headers: remove } } };
  }

  #refuse(refusal: Refusal): object {
    this.#refused = true;
    this.#chunks = undefined;
    this.#exchange?.finish();
    const { status: code, headers, body } = page(refusal, this.#exchange);
    const set_headers = toEnvoyHeaders(Object.entries(headers), this.#raw);
    return {
      immediate_response: { status: { code }, headers: { set_headers }, body: Buffer.from(body), details: 'credence' },
    };
  }
}
