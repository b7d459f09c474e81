import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { match } from 'path-to-regexp';
import { percentDecode } from '../../common/text/decode.js';

const MAX_JSON_DEPTH = 32;

/** A refusal that a door words in its own protocol. */
export class Rejection extends Error {
  readonly status: number;
  /** The field at fault, if one is. */
  readonly field: string | undefined;

  constructor(status: number, message: string, field?: string) {
    super(message);
    this.status = status;
    this.field = field;
  }
}

/** Reads a whole body, and refuses a larger one as soon as that shows. */
export async function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): Rejection =>
    new Rejection(413, `the body is larger than the limit of ${maxBytes} bytes. Send less`);
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function nestsDeeper(value: unknown, levels: number): boolean {
  return (
    typeof value === 'object' &&
    value !== null &&
    (levels === 0 || Object.values(value).some((inner) => nestsDeeper(inner, levels - 1)))
  );
}

/** Parses a JSON object. An empty text is an empty object, and so is `""`, which Google's client sends for one. */
function parseObject(text: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(text.trim().replace(/^(?:"")?$/, '{}'));
  } catch {
    throw new Rejection(400, 'the body is not valid JSON. Send a JSON object in UTF-8');
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw new Rejection(400, 'the body must be a JSON object');
  if (nestsDeeper(value, MAX_JSON_DEPTH))
    throw new Rejection(400, `the body nests more than ${MAX_JSON_DEPTH} deep. Flatten it`);
  return value as Record<string, unknown>;
}

export async function readJson(request: IncomingMessage, maxBytes: number): Promise<Record<string, unknown>> {
  return parseObject((await readBody(request, maxBytes)).toString());
}

export interface Reply {
  status?: number;
  headers?: Record<string, string>;
  /** Sent as JSON, unless it is a string, which needs its own content type. */
  body?: unknown;
}

export function sendReply(response: ServerResponse, { status = 200, headers, body }: Reply): void {
  const text = body === undefined || typeof body === 'string' ? body : JSON.stringify(body);
  const content =
    text === undefined
      ? {}
      : { 'content-type': 'application/json; charset=utf-8', 'content-length': Buffer.byteLength(text) };
  // What is left of a refused body is dropped, until the server's time limit for a request.
  response.req.resume();
  response
    .writeHead(status, { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', ...content, ...headers })
    .end(text);
}

/** Finds a handler by keys such as `PUT /plugins/:ref`. Gives 405 where only the method is wrong. */
export function routeTable<Handler>(
  handlers: Record<string, Handler>,
): (
  method: string,
  path: string,
) => { handler: Handler; allowed: boolean; parameters: Record<string, string> } | undefined {
  const routes = Object.entries(handlers).map(([key, handler]) => {
    const [method, pattern] = key.split(' ') as [string, string];
    return { method, handler, matches: match<Record<string, string>>(pattern, { decode: percentDecode }) };
  });
  return (method, path) => {
    const found = routes.flatMap((route) => {
      const matched = route.matches(path);
      return matched ? [{ handler: route.handler, allowed: route.method === method, parameters: matched.params }] : [];
    });
    return found.find(({ allowed }) => allowed) ?? found[0];
  };
}

export function bearerOf(authorization: string | undefined): string | undefined {
  return /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
}

/** Gives the index of the secret that was presented, or -1, in a time that depends on none of them. */
export function secretFinder(secrets: string[]): (presented: string | undefined) => number {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const known = secrets.map(digest);
  return (presented) => {
    const given = digest(presented ?? '');
    return known.map((secret) => timingSafeEqual(secret, given)).indexOf(true);
  };
}
