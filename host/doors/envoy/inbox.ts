import type { BodyWait, Prefix } from '../../request/body.js';
import { setInputTimeout } from '../../system/timers.js';
import type { EnvoyHeaders } from './messages.js';

export interface HeadersMessage {
  headers?: EnvoyHeaders;
  end_of_stream?: boolean;
}

export interface BodyMessage {
  body?: Buffer;
  end_of_stream?: boolean;
}

export interface ProcessingRequest {
  request_headers?: HeadersMessage;
  request_body?: BodyMessage;
  request_trailers?: object;
  response_headers?: HeadersMessage;
  response_body?: BodyMessage;
  response_trailers?: object;
  attributes?: Record<string, { fields?: Record<string, { stringValue?: string; string_value?: string }> }>;
  observability_mode?: boolean;
  /** In a stream's first message, where Envoy is new enough. */
  protocol_config?: { request_body_mode?: number; response_body_mode?: number };
}

/** Past this many, a body that comes in tiny chunks is judged as far as it has come. */
const MAX_CHUNKS_AHEAD = 4096;

/** The messages of one stream, in order, with a way to look ahead at its body. */
export class Inbox {
  readonly #messages: AsyncIterator<ProcessingRequest>;
  /** Those that have been asked for, and not taken yet. Undefined is the stream's end. */
  readonly #ahead: Promise<ProcessingRequest | undefined>[] = [];

  constructor(messages: AsyncIterator<ProcessingRequest>) {
    this.#messages = messages;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ProcessingRequest> {
    for (let message = await this.#next(); message; message = await this.#next()) yield message;
  }

  #next(): Promise<ProcessingRequest | undefined> {
    return this.#ahead.shift() ?? this.#read();
  }

  /** The start of the request's or the response's body, whose messages stay to be taken. */
  async peekBody(side: 'request' | 'response', { bytes, totalMs, pauseMs }: BodyWait): Promise<Prefix> {
    const chunks: Buffer[] = [];
    const deadline = performance.now() + totalMs;
    let [size, complete, at] = [0, false, 0];
    while (!complete && size < bytes && chunks.length < MAX_CHUNKS_AHEAD) {
      const message = await this.#peek(at++, Math.min(pauseMs, deadline - performance.now()));
      // An origin may answer while the request's body is still coming.
      if (side === 'response' && (message?.request_body || message?.request_trailers) && at < MAX_CHUNKS_AHEAD)
        continue;
      const chunk = message?.[`${side}_body`];
      complete = Boolean(chunk?.end_of_stream || message?.[`${side}_trailers`]);
      if (!chunk) break;
      const { body = Buffer.alloc(0) } = chunk;
      chunks.push(body);
      size += body.length;
    }
    return { bytes: Buffer.concat(chunks, Math.min(size, bytes)), complete: complete && size < bytes };
  }

  #peek(at: number, atMostMs: number): Promise<ProcessingRequest | undefined> {
    const reading = this.#ahead[at] ?? this.#read();
    this.#ahead[at] = reading;
    return new Promise((resolve) => {
      const timer = setInputTimeout(() => resolve(undefined), atMostMs);
      reading.then(resolve, () => resolve(undefined)).finally(() => clearTimeout(timer));
    });
  }

  async #read(): Promise<ProcessingRequest | undefined> {
    return (await this.#messages.next()).value;
  }
}
