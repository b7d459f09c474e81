import { concatenated } from '../../base/bytes.js';
import { judgeOf } from '../../judge/registry.js';
import type { Verdict } from '../../judge/types.js';
import type { BodySource, BodyWait } from '../../request/body.js';
import { NOT_FORWARDED, type Prefix } from '../../request/body.js';
import { type Connection, peerOfSocket } from '../../request/client.js';
import { headerMap, UNIX } from '../../request/head.js';
import { splitTarget } from '../../request/url.js';
import type { Host } from '../../types.js';
import { admit } from '../admit.js';
import { page } from '../answers/page.js';
import { blocked, type Refusal } from '../answers/refusal.js';
import { type HeaderChanges, headerChanges } from '../origin-headers.js';
import { peekResponse } from './fetch-answer.js';

export interface Options<Context> {
  /** The peer's address, which a Request does not carry. On @hono/node-server, Bun, Deno and Cloudflare it is found without this. */
  ip?(request: Request, context: Context): string | undefined;
  /** Answers a refused request. `status` is what the default page would have. A challenge does not come here. */
  onBlock?(request: Request, verdict: Verdict, status: number): Response | Promise<Response>;
}

const NO_PEER = 'this server does not say who is connected, so limits and address rules are off. Give the option `ip`';

/** Workers stops whatever a request has left to do when its response has gone or its visitor has, unless it is told. */
interface Lifetime {
  waitUntil?(work: Promise<unknown>): void;
}

/** The part of Hono's context that the middleware uses. */
interface HonoContext {
  req: { raw: Request };
  env?: unknown;
  res: Response | undefined;
  set(key: 'credence', verdict: Verdict): void;
}

/** What the servers that we know pass beside a request. */
interface Bindings {
  incoming?: { url?: string; socket: Connection };
  remoteAddr?: { hostname?: string; transport?: string };
  requestIP?(request: Request): { address: string } | null;
}

function peerOf(request: Request, bindings: Bindings): string | undefined {
  const { cf } = request as { cf?: { colo?: string; clientIp?: string } };
  // Cloudflare sets this header itself. A workerd of one's own has no data centre, and passes on a visitor's.
  if (cf) return cf.colo ? (request.headers.get('cf-connecting-ip') ?? undefined) : cf.clientIp;
  if (bindings.incoming) return peerOfSocket(bindings.incoming.socket);
  if (bindings.remoteAddr?.transport === 'unix') return UNIX;
  return bindings.remoteAddr?.hostname ?? bindings.requestIP?.(request)?.address;
}

/** Reads the start of a clone, which leaves the whole body for the app. */
async function peek(request: Request, { bytes, totalMs, pauseMs }: BodyWait): Promise<Prefix> {
  if (request.bodyUsed || request.body?.locked) return NOT_FORWARDED;
  const reader = (request.clone().body as ReadableStream<Uint8Array>).getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  let stopped = false;
  const stop = (): void => {
    stopped = true;
    // This settles only when the app's side of the stream has ended too.
    reader.cancel().catch(() => {});
  };
  const timers = [setTimeout(stop, totalMs), setTimeout(stop, pauseMs)];
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      chunks.push(next.value);
      size += next.value.length;
      clearTimeout(timers[1]);
      timers[1] = setTimeout(stop, pauseMs);
      if (size >= bytes) stop();
    }
  } catch {
    stopped = true;
  }
  for (const timer of timers) clearTimeout(timer);
  return { bytes: concatenated(chunks).subarray(0, bytes), complete: !stopped };
}

/** The same request where its headers can be changed, since a server may know it by its identity, for an upgrade. */
function withChanges(request: Request, changes: HeaderChanges | undefined): Request {
  if (!changes) return request;
  const change = (headers: Headers): Headers => {
    for (const name of changes.remove) headers.delete(name);
    for (const [name, value] of changes.set) headers.set(name, value);
    return headers;
  };
  try {
    change(request.headers);
    return request;
  } catch {
    return new Request(request, { headers: change(new Headers(request.headers)) });
  }
}

/** Runs `serve` unless the request is refused. A refusal after the response phase replaces the response. */
function guardWith<Context>(host: Host, { ip, onBlock }: Options<Context>) {
  const engine = judgeOf(host);
  return async (
    request: Request,
    context: Context,
    bindings: unknown,
    serve: (request: Request, verdict: Verdict) => Promise<Response>,
  ): Promise<Response> => {
    // A Request's URL has had its dots resolved. Node's own message has the target as it was sent.
    const given: Bindings = bindings ?? {};
    const head = {
      method: request.method,
      url: given.incoming?.url ?? request.url,
      scheme: splitTarget(request.url).scheme,
      headers: headerMap(request.headers),
      peer: ip ? ip(request, context) : peerOf(request, given),
    };
    if (!head.peer) engine.blind('client', NO_PEER);
    const { exchange, verdict, refusal } = await admit(
      engine,
      head,
      request.body ? (wait) => peek(request, wait) : undefined,
    );
    const refuse = (why: Refusal, by: Verdict): Response | Promise<Response> => {
      const { status, body, headers } = page(why, exchange);
      return onBlock && !why.challenge ? onBlock(request, by, status) : new Response(body, { status, headers });
    };
    try {
      if (refusal) return await refuse(refusal, verdict);
      let response = await serve(withChanges(request, headerChanges(exchange)), verdict);
      const start: BodySource = async (wait) => {
        const [prefix, whole] = await peekResponse(response, wait);
        response = whole;
        return prefix;
      };
      const final = await exchange.respond(
        response.status,
        exchange.readsResponse ? headerMap(response.headers) : undefined,
        exchange.readsResponseBody && response.body?.locked === false ? start : undefined,
      );
      if (!final.blocked) return response;
      response.body?.cancel().catch(() => {});
      return await refuse(blocked(exchange, final), final);
    } finally {
      exchange.finish();
    }
  };
}

/**
 * Wraps a handler of Request and Response. `context` and the rest are whatever the server passes after the request.
 *
 * @example serve({ fetch: guard(host, (request, verdict) => new Response(verdict.outcome)) });
 */
export function guard<Context = unknown>(
  host: Host,
  handler: (request: Request, verdict: Verdict, context: Context, ...rest: never[]) => Response | Promise<Response>,
  options: Options<Context> = {},
): (request: Request, context?: Context, ...rest: unknown[]) => Promise<Response> {
  const run = guardWith(host, options);
  const judge = judgeOf(host);
  return (request, context, ...rest) => {
    const serve = async (passed: Request, verdict: Verdict) =>
      handler(passed, verdict, context as Context, ...(rest as never[]));
    const response = run(request, context as Context, context, serve);
    const idle = (): Promise<void> => judge.idle();
    (rest[0] as Lifetime | undefined)?.waitUntil?.(response.then(idle, idle));
    return response;
  };
}

/**
 * Middleware for Hono. The verdict is `c.get('credence')`.
 *
 * @example app.use(credence(host));
 */
export function credence<Context extends HonoContext>(
  host: Host,
  options: Options<Context> = {},
): (context: Context, next: () => Promise<void>) => Promise<void> {
  const run = guardWith(host, options);
  return async function credenceMiddleware(context, next) {
    let served: Response | undefined;
    const response = await run(context.req.raw, context, context.env, async (passed, verdict) => {
      context.req.raw = passed;
      context.set('credence', verdict);
      await next();
      served = context.res;
      return served as Response;
    });
    if (response === served) return;
    // Hono copies the old response's headers, cookies included, into a new one unless it is cleared first.
    if (served) context.res = undefined;
    context.res = response;
  };
}
