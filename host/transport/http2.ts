import type { RequestListener, Server } from 'node:http';
import { createServer, type ServerHttp2Session } from 'node:http2';
import type { TLSSocket } from 'node:tls';

const MAX_STREAMS = 256;

/** Open sessions, which the door ends when it closes. */
export type Sessions = Set<ServerHttp2Session>;

/**
 * Has an https server hand the connections that chose HTTP/2 to a server for that. Node's own mixed server would
 * give HTTP/1 none of our limits.
 */
export function addHttp2(
  server: Server,
  handler: RequestListener,
  limits: { headBytes: number; headers: number; silenceMs: number },
): Sessions {
  const sessions: Sessions = new Set();
  const second = createServer({
    // Past this Node resets the stream. Below it, the visitor can be told 431.
    maxHeaderListPairs: 2 * limits.headers,
    maxSessionMemory: 32,
    settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: limits.headBytes },
  });
  second.on('session', (session) => {
    sessions.add(session.once('close', () => sessions.delete(session)).on('error', () => {}));
    let streams = 0;
    // A head that never ends is no stream yet, and pings are no use of the connection.
    const idle = setTimeout(
      () => streams > 0 || session.destroy(),
      Math.max(limits.silenceMs, server.keepAliveTimeout),
    );
    session.once('close', () => clearTimeout(idle));
    session.on('stream', (stream) => {
      streams++;
      stream.once('close', () => --streams > 0 || session.destroyed || idle.refresh());
    });
  });
  second.on('request', (request, response) => {
    request.on('error', () => {}).stream.setTimeout(limits.silenceMs);
    // As in HTTP/1, a silence that nobody listens for ends the request.
    request.stream.on('timeout', () => response.listenerCount('timeout') > 0 || request.stream.destroy());
    handler(request as never, response as never);
  });
  const [first] = server.listeners('secureConnection');
  server.removeAllListeners('secureConnection').on('secureConnection', (socket: TLSSocket) => {
    if (socket.alpnProtocol === 'h2') second.emit('connection', socket);
    else first?.call(server, socket);
  });
  return sessions;
}
