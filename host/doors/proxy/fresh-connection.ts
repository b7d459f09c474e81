import http from 'node:http';
import https from 'node:https';
import { isIP } from 'node:net';
import { errors } from 'undici';
import type { Settings } from '../../config/schema.js';
import { MAX_RESPONSE_HEAD_BYTES } from './headers.js';
import type { Outgoing, Receiver, Sender } from './types.js';

/**
 * Sends a request through Node's own client, on a new connection. undici refuses the target `*`, and sends a head only
 * with the first of its body, which will not do for a stream whose client waits to hear from the origin first.
 */
export function freshConnection(
  origin: URL,
  connection: https.RequestOptions,
  settings: NonNullable<Settings['proxy']>,
): Sender {
  function send({ method, path, headers: given, body }: Outgoing, receiver: Receiver): void {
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
    const fail = (error: Error): void => receiver.onError(error);
    outgoing.on('error', fail).on('timeout', () => outgoing.destroy(new errors.HeadersTimeoutError()));
    // This one starts once it has connected.
    outgoing.setTimeout(settings.response_timeout_ms);
    outgoing.on('response', (incoming) => {
      outgoing.setTimeout(settings.idle_timeout_ms);
      const resume = (): void => void incoming.resume();
      incoming.on('error', fail).on('data', (chunk) => receiver.onData(chunk) || incoming.pause());
      incoming.on('end', () => {
        receiver.onComplete();
        outgoing.destroy();
      });
      if (!receiver.onHeaders(incoming.statusCode as number, incoming.rawHeaders, resume, incoming.statusMessage ?? ''))
        incoming.pause();
    });
    receiver.onConnect(() => outgoing.destroy());
    if (!body || body instanceof Uint8Array) return void outgoing.end(body);
    outgoing.write('', 'latin1');
    body.pipe(outgoing);
  }

  return {
    dispatch(options, receiver) {
      try {
        send(options, receiver);
      } catch {
        receiver.onError(new errors.InvalidArgumentError('the request cannot be sent on'));
      }
      return true;
    },
  };
}
