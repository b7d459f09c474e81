import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '../base/errors.js';
import type { Settings } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import type { Exchange } from '../judge/exchange.js';
import type { BodySource } from '../request/body.js';
import { NOT_FORWARDED } from '../request/body.js';
import type { Head } from '../request/head.js';
import { type Door, listenHttp } from '../transport/listen.js';
import { advise } from './advice.js';
import { page, TITLES } from './answers/page.js';
import { failed, type Refusal } from './answers/refusal.js';
import { sendPage } from './answers/send.js';
import { verdictHeaders } from './answers/verdict-headers.js';
import { isAuthority } from './check-head.js';
import { forwardedScheme, hasBody, headOfMessage, peekBody } from './incoming.js';
import { forgedLabels, labelHeaders } from './origin-headers.js';

type Options = NonNullable<Settings['forward_auth']>;

/** Where each proxy puts the visitor's method and target. Envoy uses the check's own. */
const DIALECTS = {
  nginx: { method: 'x-original-method', uri: 'x-original-uri' },
  caddy: { method: 'x-forwarded-method', uri: 'x-forwarded-uri' },
  traefik: { method: 'x-forwarded-method', uri: 'x-forwarded-uri' },
};

const NO_BODY = 'a check came without the body of its request, so attacks in bodies pass';
const BODY_REMEDIES = {
  nginx: 'nginx never sends one. To have them inspected, put [proxy] behind it',
  caddy: 'Caddy never sends one. To have them inspected, put [proxy] behind it',
  traefik: 'Set forwardBody in Traefik',
  envoy: "Set with_request_body in Envoy's ext_authz filter",
};
const NO_CLIENT =
  'a check came without client_ip.header, so all visitors count as one client. Have the proxy send it. In Envoy, that is allowed_headers';

/** nginx drops the body of a check's answer. It hands this header back at this path, and gets the page. */
const ANSWER_HEADER = 'credence-answer';
const ANSWER_PATH = '/.credence/answer';

function refusalIn({ headers }: Head): Refusal {
  const given: Refusal | undefined = JSON.parse(headers.get(ANSWER_HEADER) ?? 'null');
  // Without one, nginx refused the request itself.
  return given && Object.hasOwn(TITLES, given.status) ? given : { reason: 'restricted', status: 403 };
}

/** Turns the check into the visitor's request. A visitor can send any header, so only the dialect's own are believed. */
function visitorOf(check: Head, { dialect, path_prefix }: Options): Head {
  const { headers, url = '/' } = check;
  const scheme = forwardedScheme(headers) ?? 'http';
  if (dialect === 'envoy') {
    if (!url.startsWith(path_prefix))
      throw new Error(`the check's path does not start with path_prefix "${path_prefix}"`);
    return { ...check, scheme, url: url.slice(path_prefix.length).replace(/^(?!\/)/, '/') };
  }
  const take = (name: string): string | undefined => {
    const value = headers.get(name);
    headers.delete(name);
    return value;
  };
  const names = DIALECTS[dialect];
  const uri = take(names.uri);
  if (!uri)
    throw new Error(
      `the check has no ${names.uri} header, which the dialect "${dialect}" needs. See docs/reference/edge.md`,
    );
  const host = take('x-forwarded-host');
  // nginx tidies the name that it sends, and the visitor's own Host must be checked as at any door.
  const sent = dialect === 'nginx' && headers.get('x-original-host');
  if (sent && !isAuthority(sent)) headers.set('host', sent);
  else if (host) headers.set('host', host);
  return { ...check, scheme, url: uri, method: take(names.method) ?? check.method };
}

function bodyOf(
  engine: Engine,
  request: IncomingMessage,
  { headers, method = '' }: Head,
  { dialect }: Options,
): BodySource | undefined {
  // nginx and Caddy never send the body, though they may pass on the visitor's Content-Length.
  if ((dialect === 'traefik' || dialect === 'envoy') && hasBody(request, headers)) {
    const isCut = headers.get('x-envoy-auth-partial-body')?.includes('true');
    return async (wait) => {
      const { bytes, complete } = await peekBody(request, wait);
      return { bytes, complete: complete && !isCut };
    };
  }
  if (!/^(?:POST|PUT|PATCH)$/i.test(method)) return undefined;
  return () => {
    if (headers.has('content-type')) engine.blind('body', `${NO_BODY}. ${BODY_REMEDIES[dialect]}`);
    return NOT_FORWARDED;
  };
}

/** Envoy removes the headers that we name. The others set each from our answer, so there an empty one stands for none. */
function labelsFor(exchange: Exchange, { dialect }: Options): string[] {
  const labels = labelHeaders(exchange);
  if (dialect !== 'envoy' || labels.length === 0) return labels.flat();
  const set = labels.filter(([, value]) => value);
  const named = [
    ...labels.map(([name]) => name.toLowerCase()),
    ...forgedLabels(exchange.settings, exchange.event.headers),
  ];
  const remove = new Set(named.filter((name) => !set.some(([one]) => one.toLowerCase() === name)));
  return [...set.flat(), 'x-envoy-auth-headers-to-remove', [...remove].join()];
}

export function openForwardAuth(engine: Engine, options: Options): Promise<Door> {
  async function check(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const asked = headOfMessage(engine, request);
    if (options.dialect === 'nginx' && asked.url === ANSWER_PATH && !asked.headers.has(DIALECTS.nginx.uri))
      return sendPage(response, page(refusalIn(asked), { settings: engine.generation.settings, event: asked }));
    const head = visitorOf(asked, options);
    const { exchange, verdict, refusal } = await advise(
      engine,
      head,
      bodyOf(engine, request, head, options),
      options.dialect === 'envoy',
    );
    if (!head.headers.has(exchange.settings.client_ip.header)) engine.blind('client', NO_CLIENT);
    if (!refusal) {
      // Some proxies take an empty header for none, and leave the visitor's own. A comma is an empty list too.
      const headers = verdictHeaders(verdict).map((part) => part || ',');
      return void response.writeHead(200, [...headers, ...labelsFor(exchange, options), 'Content-Length', '0']).end();
    }
    const answer = page(refusal, exchange);
    if (options.dialect === 'nginx') answer.headers[ANSWER_HEADER] = JSON.stringify(refusal);
    // nginx turns every refusal but 401 and 403 into 500. Envoy takes a 5xx for our failure, and may let it pass.
    const only403 = options.dialect === 'nginx' || (options.dialect === 'envoy' && refusal.status >= 500);
    sendPage(response, only403 ? { ...answer, status: 403 } : answer);
  }

  // There is no `upgrade` listener: Caddy passes a WebSocket's headers on to the check, which is plain HTTP.
  return listenHttp('[forward_auth]', engine.log, options, (request, response) => {
    check(request, response)
      .catch((error) => {
        engine.log.write('error', 'a forward-auth check could not be judged', { error: messageOf(error) });
        sendPage(response, page(failed('internal')));
      })
      .finally(() => request.resume());
  });
}
