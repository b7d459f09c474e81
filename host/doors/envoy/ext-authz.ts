import { status } from '@grpc/grpc-js';
import type { Engine } from '../../engine/engine.js';
import { NOT_FORWARDED } from '../../request/body.js';
import { headerMap } from '../../request/head.js';
import { admit } from '../admit.js';
import { page } from '../answers/page.js';
import {
  dropOwnHop,
  type EnvoyHeaders,
  fromEnvoyHeaders,
  takePseudoHeaders,
  toEnvoyHeaders,
  verdictMutation,
} from './messages.js';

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
  const withBody = bytes.length > 0 || length > 0 || headers.has('transfer-encoding');
  const body = () => (bytes.length > 0 ? { bytes, complete: !isCut } : NOT_FORWARDED);
  const { exchange, verdict, refusal } = await admit(engine, head, withBody ? body : undefined);
  exchange.finish();

  if (!refusal) {
    const { set, remove } = verdictMutation(verdict, headers, false);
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
