import http from 'node:http';
import https from 'node:https';
import type { Readable } from 'node:stream';
import { type Dispatcher, errors } from 'undici';
import type { Settings } from '../../config/schema.js';
import { MAX_RESPONSE_HEAD_BYTES } from './headers.js';

/**
 * undici sends a request's head only with the first of its body. This sends it at once, on a connection
 * of its own, for a stream whose client waits to hear from the origin first.
 */
export function headFirstDispatcher(settings: NonNullable<Settings['proxy']>): Pick<Dispatcher, 'dispatch'> {
  const origin = new URL(settings.upstream);

  function send(
    { method, path, headers, body }: Dispatcher.DispatchOptions,
    handler: Dispatcher.DispatchHandler,
  ): void {
    const given = headers as string[];
    const outgoing = (origin.protocol === 'https:' ? https : http).request(origin, {
      method,
      path,
      headers: [
        ...(given[0] === 'Host' ? [] : ['Host', origin.host]),
        ...given,
        'Transfer-Encoding',
        'chunked',
      ] as never,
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
