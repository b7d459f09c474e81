import { status } from '#grpc';
import type { Engine } from '../../engine/engine.js';
import { NOT_FORWARDED, type Prefix } from '../../request/body.js';
import { headerMap, takePseudoHeaders } from '../../request/head.js';
import { advise } from '../advice.js';
import { page } from '../answers/page.js';
import { dropOwnHop, type EnvoyHeaders, fromEnvoyHeaders, toEnvoyHeaders, verdictMutation } from './messages.js';

const NO_BODY = 'Envoy sends no bodies, so attacks in them pass. Set with_request_body in its ext_authz filter';

export interface CheckRequest {
  attributes?: {
    source?: { address?: { socket_address?: { address?: string } } };
    request?: {
      http?: {
        method?: string;
        path?: string;
        host?: string;
        scheme?: string;
        headers?: Record<string, string>;
        header_map?: EnvoyHeaders;
        /** -1 where the request states no length. */
        size?: number;
        body?: string;
        raw_body?: Buffer;
      };
    };
  };
}

/** Answers envoy.service.auth.v3.Authorization/Check. */
export async function check(engine: Engine, { attributes }: CheckRequest): Promise<object> {
  const http = attributes?.request?.http ?? {};
  const headers = http.header_map?.headers?.length ? fromEnvoyHeaders(http.header_map) : headerMap(http.headers);
  takePseudoHeaders(headers);
  if (http.host) headers.set('host', http.host);
  const peer = attributes?.source?.address?.socket_address?.address;
  dropOwnHop(headers, peer);
  const head = {
    method: http.method || undefined,
    url: http.path || '/',
    scheme: http.scheme || undefined,
    headers,
    peer,
  };

  const bytes = http.raw_body?.length ? http.raw_body : Buffer.from(http.body ?? '');
  const length = Number(headers.get('content-length') ?? 0);
  const isCut = headers.get('x-envoy-auth-partial-body')?.includes('true') || bytes.length < length;
  const withBody =
    bytes.length > 0 ||
    length > 0 ||
    headers.has('transfer-encoding') ||
    ((http.size ?? 0) < 0 && headers.has('content-type') && http.method !== 'GET');
  const body = (): Prefix => {
    if (bytes.length > 0 || headers.has('x-envoy-auth-partial-body')) return { bytes, complete: !isCut };
    engine.blind('body', NO_BODY);
    return NOT_FORWARDED;
  };
  const { exchange, verdict, refusal } = await advise(engine, head, withBody ? body : undefined, true);

  if (!refusal) {
    const { set, remove } = verdictMutation(exchange, verdict, false);
    return { status: { code: status.OK }, ok_response: { headers: set, headers_to_remove: remove } };
  }
  const answer = page(refusal, exchange);
  return {
    status: { code: status.PERMISSION_DENIED },
    denied_response: {
      status: { code: refusal.status },
      headers: toEnvoyHeaders(Object.entries(answer.headers), false),
      body: answer.body,
    },
  };
}
