import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Maybe } from '../base/maybe.js';
import type { Judge } from '../judge/judge.js';
import type { BodyWait, Prefix } from '../request/body.js';
import { peerOfSocket } from '../request/client.js';
import { type Head, type HeaderMap, rawHeaderMap, takePseudoHeaders } from '../request/head.js';
import { setInputTimeout } from '../system/timers.js';

export function forwardedScheme(headers: HeaderMap): string | undefined {
  return /^\s*(https?)\b/i.exec(headers.get('x-forwarded-proto') ?? '')?.[1]?.toLowerCase();
}

const http2StreamOf = (request: IncomingMessage): Http2ServerRequest['stream'] | undefined =>
  request.httpVersionMajor > 1 ? (request as unknown as Http2ServerRequest).stream : undefined;

/** As a trusted proxy says, or else as the connection is. */
export function schemeOf(judge: Judge, headers: HeaderMap, peer: string | undefined, socket: Socket): string {
  const forwarded =
    headers.has('x-forwarded-proto') && judge.generation.client.trusts(peer) && forwardedScheme(headers);
  return forwarded || ((socket as TLSSocket).encrypted ? 'https' : 'http');
}

export function headOfMessage(judge: Judge, request: IncomingMessage, url: string = request.url ?? '/'): Head {
  const headers = rawHeaderMap(request.rawHeaders);
  if (request.httpVersionMajor > 1) takePseudoHeaders(headers);
  const peer = peerOfSocket(request.socket);
  return { method: request.method, url, scheme: schemeOf(judge, headers, peer, request.socket), headers, peer };
}

export function hasBody(request: IncomingMessage, headers: HeaderMap): boolean {
  const length = headers.get('content-length');
  if (length !== undefined) return Number(length) > 0;
  const stream = http2StreamOf(request);
  return stream ? !stream.endAfterHeaders : headers.has('transfer-encoding');
}

/**
 * Looks at the start of a body and leaves it in the stream. Reading and putting back would end an
 * empty stream before the app listens, so this watches what the parser pushes instead, and lifts
 * back-pressure until it has enough.
 */
export function peekBody(request: IncomingMessage, { bytes, totalMs, pauseMs }: BodyWait): Maybe<Prefix> {
  const chunks: Buffer[] = [];
  if (request.readableLength > 0) {
    const buffered = request.read(request.readableLength);
    request.unshift(buffered, request.readableEncoding ?? undefined);
    chunks.push(typeof buffered === 'string' ? Buffer.from(buffered, request.readableEncoding ?? undefined) : buffered);
  }
  let size = chunks[0]?.length ?? 0;
  const prefix = (complete: boolean): Prefix => ({
    bytes: Buffer.concat(chunks, Math.min(size, bytes)),
    complete: complete && size < bytes,
  });
  if (request.complete || request.destroyed || size >= bytes) return prefix(request.complete);

  return new Promise((resolve) => {
    const { push } = request;
    const finish = (complete: boolean = false): void => {
      clearTimeout(total);
      clearTimeout(pause);
      request.push = push;
      request.off('close', finish);
      resolve(prefix(complete));
    };
    const total = setInputTimeout(finish, totalMs);
    const pause = pauseMs < totalMs ? setInputTimeout(finish, pauseMs) : undefined;
    request.once('close', finish);
    request.push = (chunk: Buffer | string | null, encoding) => {
      const wantsMore = push.call(request, chunk, encoding);
      if (chunk !== null)
        size += (chunks[chunks.push(Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk, encoding)) - 1] as Buffer)
          .length;
      if (chunk === null || size >= bytes) finish(chunk === null);
      else pause?.refresh();
      return wantsMore || size < bytes;
    };
    // Asks for input even if the stream's own buffer is full, and takes none of it.
    request._read(bytes);
  });
}

/** Whether more of the body is due, and none of it is waiting to be read. */
export function isSilent(request: IncomingMessage): boolean {
  // Over HTTP/2 a request is complete only once it has been read, which one with no body never is.
  const hasEnded = request.complete || http2StreamOf(request)?.state.remoteClose === 1;
  return !hasEnded && request.readableLength === 0;
}
