// The origin's answer, as ext_proc brings it.
import type { Engine } from '../../engine/engine.js';
import type { Exchange } from '../../judge/exchange.js';
import type { Verdict } from '../../judge/types.js';
import { type BodySource, type Prefix, UNREAD } from '../../request/body.js';
import type { HeaderMap } from '../../request/head.js';
import type { BodyMessage, Inbox, ProcessingRequest } from './inbox.js';
import { BODY_MODE, echoed, HEAD_MODE } from './messages.js';

const NO_BODY =
  "Envoy sends no answer's body, so response-body is empty. In its ext_proc filter, set allow_mode_override, or processing_mode.response_body_mode = FULL_DUPLEX_STREAMED";
const STREAMED =
  "in STREAMED mode Envoy passes an answer's head on before its body is judged, so a restricted answer is cut off. Leave response_body_mode out, and set allow_mode_override";

/** What the door has learnt of its Envoy, over all streams. Undefined until it has asked for an answer's body. */
export interface KnownOfAnswers {
  sendsAnswers?: boolean;
}

/**
 * Only in full duplex does Envoy send a body while it holds the head, which lets us end the wait. In another mode, the
 * head is answered first, and the verdict waits for the body's first message.
 */
export class ResponseSide {
  readonly #engine: Engine;
  readonly #inbox: Inbox;
  readonly #known: KnownOfAnswers;
  /** Undefined for an Envoy that does not say, and has no full duplex. */
  #mode: number | undefined;
  #isDuplex: boolean = false;
  #hasAsked: boolean = false;
  #awaited: { give(prefix: Prefix): void; verdict: Promise<Verdict> } | undefined;

  constructor(engine: Engine, inbox: Inbox, known: KnownOfAnswers) {
    this.#engine = engine;
    this.#inbox = inbox;
    this.#known = known;
  }

  configure({ response_body_mode = BODY_MODE.none }: NonNullable<ProcessingRequest['protocol_config']>): void {
    this.#mode = response_body_mode;
    this.#isDuplex = response_body_mode === BODY_MODE.fullDuplex;
  }

  /** The answer's part of the mode override. Undefined where Envoy takes none. */
  modes({ readsResponse, readsResponseBody }: Exchange, isUpgrade: boolean): object | undefined {
    if (this.#isDuplex) return undefined;
    const response_header_mode = readsResponse ? HEAD_MODE.send : HEAD_MODE.skip;
    if (!readsResponseBody || isUpgrade) return { response_header_mode };
    // From an Envoy that was set to send none, any body that comes is in the mode that we ask for.
    this.#isDuplex = this.#mode === BODY_MODE.none;
    if (!this.#isDuplex) return { response_header_mode, response_body_mode: this.#mode };
    return { response_header_mode, response_body_mode: BODY_MODE.fullDuplex, response_trailer_mode: HEAD_MODE.send };
  }

  /** Gives the final verdict, or else the reply that brings the body. */
  async head(
    exchange: Exchange,
    status: number,
    headers: HeaderMap,
    hasBody: boolean,
  ): Promise<Verdict | { reply: object }> {
    if (!hasBody) return exchange.respond(status, headers);
    if (this.#isDuplex || this.#known.sendsAnswers === false) {
      const peek: BodySource = (wait) => {
        this.#hasAsked = true;
        return this.#known.sendsAnswers === false ? UNREAD : this.#inbox.peekBody('response', wait);
      };
      return exchange.respond(status, headers, peek);
    }
    return new Promise((resolve, reject) => {
      const later: BodySource = () =>
        new Promise((give) => {
          this.#hasAsked = true;
          this.#awaited = { give, verdict };
          if (this.#mode === BODY_MODE.streamed) this.#engine.warnOnce(STREAMED);
          const mode_override = { response_body_mode: this.#mode || BODY_MODE.bufferedPartial };
          resolve({ reply: { response_headers: {}, mode_override } });
        });
      const verdict: Promise<Verdict> = Promise.resolve().then(() => exchange.respond(status, headers, later));
      verdict.then(resolve, reject);
    });
  }

  /** Gives the reply to a piece of the body, and the final verdict if that has waited for it. */
  async body(message: BodyMessage): Promise<{ reply: object; verdict?: Verdict }> {
    this.#known.sendsAnswers = true;
    const { body: bytes = Buffer.alloc(0), end_of_stream: complete = false } = message;
    return {
      reply: { response_body: this.#isDuplex ? echoed(message) : {} },
      verdict: await this.#give({ bytes, complete }),
    };
  }

  /** The stream has ended. */
  async close(): Promise<void> {
    if (this.#hasAsked && !this.#known.sendsAnswers) {
      this.#known.sendsAnswers = false;
      this.#engine.blind('response', NO_BODY);
    }
    await this.#give(UNREAD);
  }

  #give(prefix: Prefix): Promise<Verdict> | undefined {
    const awaited = this.#awaited;
    this.#awaited = undefined;
    awaited?.give(prefix);
    return awaited?.verdict;
  }
}
