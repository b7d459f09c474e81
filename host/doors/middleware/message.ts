// What the middleware for node:http and for Fastify have in common.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { stringify } from 'node:querystring';
import type { Engine } from '../../engine/engine.js';
import { NOT_FORWARDED, type Prefix } from '../../request/body.js';
import { type HeaderMap, headerMap, rawHeaderMap } from '../../request/head.js';
import type { HeadersInput } from '../../request/types.js';
import { type Admission, admit } from '../admit.js';
import { hasBody, headOfMessage, peekBody } from '../incoming.js';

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

/** Gives the headers that the app has sent. `getHeaders` lacks those that went straight to `writeHead`, as Fastify's do. */
function watchHeaders(response: ServerResponse): () => HeaderMap {
  const { writeHead } = response;
  let given: unknown;
  response.writeHead = (...values: unknown[]) => {
    given = values.find((value) => typeof value === 'object');
    return Reflect.apply(writeHead, response, values);
  };
  return () => {
    if (!given || response.getHeaderNames().length > 0) return headerMap(response.getHeaders());
    const isFlat = Array.isArray(given) && !Array.isArray(given[0]);
    return isFlat ? rawHeaderMap(given as string[]) : headerMap(given as HeadersInput);
  };
}

/** Judges a request that an app will go on to handle. The later phases run once the response has gone. */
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
  const sentHeaders = exchange.readsResponse ? watchHeaders(response) : undefined;
  const conclude = async (): Promise<void> => {
    // Node drops an unread body by itself only if nothing has asked the stream for input.
    if (withBody && request.readableFlowing === null) request.resume();
    if (!refusal && response.headersSent) await exchange.respond(response.statusCode, sentHeaders?.());
    exchange.finish();
  };
  if (response.closed) await conclude();
  else response.once('close', conclude);
  return admission;
}
