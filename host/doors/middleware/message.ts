// What the middleware for node:http and for Fastify have in common.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { stringify } from 'node:querystring';
import { messageOf } from '../../base/errors.js';
import type { Engine } from '../../engine/engine.js';
import type { Exchange } from '../../judge/exchange.js';
import { NOT_FORWARDED, type Prefix } from '../../request/body.js';
import type { HeaderMap } from '../../request/head.js';
import { type Admission, admit } from '../admit.js';
import { page } from '../answers/page.js';
import { blocked } from '../answers/refusal.js';
import { hasBody, headOfMessage, peekBody } from '../incoming.js';
import { type HeaderChanges, headerChanges } from '../origin-headers.js';
import { HeldResponse, headersOf } from './held-response.js';

type Parsed = IncomingMessage & { originalUrl?: string; rawBody?: unknown; body?: unknown };

/** The body as a parser that ran before us left it. */
function parsedBody({ rawBody, body, headers }: Parsed): Prefix {
  const value = rawBody ?? body;
  const plain = (bytes: Uint8Array): Prefix => ({ bytes, complete: true, plain: true });
  if (value instanceof Uint8Array) return { ...plain(value), plain: 'content-encoding' in headers };
  if (typeof value === 'string') return plain(Buffer.from(value));
  if (typeof value !== 'object' || value === null || Object.keys(value).length === 0) return NOT_FORWARDED;
  const isFlat = Object.values(value)
    .flat()
    .every((entry) => typeof entry === 'string');
  const isForm = isFlat && /urlencoded/i.test(headers['content-type'] ?? '');
  try {
    return plain(Buffer.from(isForm ? stringify(value as Record<string, string>) : JSON.stringify(value)));
  } catch {
    return NOT_FORWARDED;
  }
}

/** Gives the headers that the app has sent. */
function watchHeaders(response: ServerResponse): () => HeaderMap {
  const { writeHead } = response;
  let given: unknown[] = [];
  response.writeHead = (...values: unknown[]) => {
    given = values;
    return Reflect.apply(writeHead, response, values);
  };
  return () => headersOf(response, given);
}

/** In each form in which Node gives a request's headers. */
function changeHeaders(request: IncomingMessage, { remove, set }: HeaderChanges): void {
  // Node works the first two out from the third when they are first read. HTTP/2 lacks the second.
  const { headers, headersDistinct = {}, rawHeaders } = request;
  const kept = rawHeaders.filter((_, at) => !remove.includes((rawHeaders[at - (at % 2)] as string).toLowerCase()));
  rawHeaders.splice(0, rawHeaders.length, ...kept, ...set.flat());
  for (const name of remove) for (const form of [headers, headersDistinct]) delete form[name];
  for (const [name, value] of set) {
    headers[name.toLowerCase()] = value;
    headersDistinct[name.toLowerCase()] = [value];
  }
}

/** Runs decide-response before the visitor gets a byte. The result settles when it has, if it has begun. */
function holdAndJudge(engine: Engine, exchange: Exchange, response: ServerResponse): () => Promise<void> | undefined {
  let judged: Promise<void> | undefined;
  const judge = async (status: number, headers: HeaderMap): Promise<void> => {
    const verdict = await exchange.respond(status, headers, (wait) => held.peek(wait));
    if (verdict.blocked) held.replace(page(blocked(exchange, verdict), exchange));
    else held.pass();
  };
  const held: HeldResponse = new HeldResponse(response, (status, headers) => {
    judged = judge(status, headers).catch((error) => {
      engine.log.write('error', 'a response could not be sent', { id: exchange.event.id, error: messageOf(error) });
      response.destroy();
    });
  });
  return () => judged;
}

/** Judges a request that an app will go on to handle. The later phases run once the response has gone, unless they read its body. */
export async function admitMessage(engine: Engine, request: Parsed, response: ServerResponse): Promise<Admission> {
  // A router that is mounted on a prefix has cut it from `url`.
  const head = headOfMessage(engine, request, request.originalUrl);
  const isTaken = request.readableDidRead || request.readableEnded || request.readableFlowing;
  const withBody = hasBody(request, head.headers);
  const admission = await admit(
    engine,
    head,
    withBody ? (wait) => (isTaken ? parsedBody(request) : peekBody(request, wait)) : undefined,
  );
  const { exchange, refusal } = admission;
  const changes = headerChanges(exchange);
  if (changes) changeHeaders(request, changes);
  const judged = !refusal && exchange.readsResponseBody ? holdAndJudge(engine, exchange, response) : undefined;
  const sentHeaders = !judged && exchange.readsResponse ? watchHeaders(response) : undefined;
  const conclude = async (): Promise<void> => {
    // Node drops an unread body by itself only if nothing has asked the stream for input.
    if (withBody && request.readableFlowing === null) request.resume();
    if (judged) await judged();
    else if (!refusal && response.headersSent) await exchange.respond(response.statusCode, sentHeaders?.());
    exchange.finish();
  };
  if (response.closed) await conclude();
  else response.once('close', conclude);
  return admission;
}
