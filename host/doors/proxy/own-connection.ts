import http from 'node:http';
import https from 'node:https';
import { isIP } from 'node:net';
import type { Readable } from 'node:stream';
import { type Dispatcher, errors } from 'undici';
import type { Settings } from '../../config/schema.js';
import { MAX_RESPONSE_HEAD_BYTES } from './headers.js';

/**
 * Sends a request through Node's own client, on a new connection. undici refuses the target `*`, and sends a head only
 * with the first of its body, which will not do for a stream whose client waits to hear from the origin first.
 */
export function ownConnection(
  origin: URL,
  connection: https.RequestOptions,
  settings: NonNullable<Settings['proxy']>,
): Pick<Dispatcher, 'dispatch'> {
  function send(
    { method, path, headers, body }: Dispatcher.DispatchOptions,
    handler: Dispatcher.DispatchHandler,
  ): void {
    const given = headers as string[];
    const isSized = given.some((part, at) => at % 2 === 0 && part.toLowerCase() === 'content-length');
    const framing = isSized ? [] : body ? ['Transfer-Encoding', 'chunked'] : ['Content-Length', '0'];
    const outgoing = (origin.protocol === 'https:' ? https : http).request(origin, {
      method,
      path,
      headers: [...(given[0] === 'Host' ? [] : ['Host', origin.host]), ...given, ...framing] as never,
      ...connection,
      servername: connection.servername ?? (isIP(origin.hostname.replace(/[[\]]/g, '')) ? '' : origin.hostname),
      agent: false,
      maxHeaderSize: MAX_RESPONSE_HEAD_BYTES,
      timeout: settings.connect_timeout_ms,
    });
    const fail = (error: Error): void => handler.onError?.(error);
    outgoing.on('error', fail).on('timeout', () => outgoing.destroy(new errors.HeadersTimeoutError()));
    // This one starts once it has connected.
    outgoing.setTimeout(settings.response_timeout_ms);
    outgoing.on('response', (incoming) => {
      outgoing.setTimeout(settings.idle_timeout_ms);
      const raw = incoming.rawHeaders.map((part) => Buffer.from(part, 'latin1'));
      const resume = (): void => void incoming.resume();
      incoming.on('error', fail).on('data', (chunk) => handler.onData?.(chunk) || incoming.pause());
      incoming.on('end', () => {
        handler.onComplete?.(null);
        outgoing.destroy();
      });
      if (!handler.onHeaders?.(incoming.statusCode as number, raw, resume, incoming.statusMessage ?? ''))
        incoming.pause();
    });
    handler.onConnect?.(() => outgoing.destroy());
    if (!body || body instanceof Uint8Array) return void outgoing.end(body);
    outgoing.write('', 'latin1');
    (body as Readable).pipe(outgoing);
  }

  return {
    dispatch(options, handler) {
      try {
        send(options, handler);
      } catch {
        handler.onError?.(new errors.InvalidArgumentError('the request cannot be sent on'));
      }
      return true;
    },
  };
}
