import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, pipeline } from 'node:stream';
import { interimHead } from './headers.js';

/**
 * Node hands over the raw socket for any Upgrade header. Here only WebSocket counts as one, and other
 * requests are served as plain HTTP: a tunnel to h2c would carry requests that nothing had judged.
 */
export class WebSocketOnlyMessage extends IncomingMessage {
  declare offered: boolean;

  get upgrade(): boolean {
    if (!this.offered || this.method === 'CONNECT') return this.offered;
    const { upgrade, 'content-length': length = '0', 'transfer-encoding': coding } = this.headers;
    return this.method === 'GET' && upgrade?.toLowerCase() === 'websocket' && length === '0' && !coding;
  }

  set upgrade(offered: boolean) {
    this.offered = offered;
  }
}

/** A response on a socket that Node has handed over, for when the upgrade does not happen. */
export function responseOn(request: IncomingMessage, socket: Socket): ServerResponse {
  const response = new ServerResponse(request);
  response.shouldKeepAlive = false;
  response.assignSocket(socket);
  response.once('finish', () => socket.destroySoon());
  socket.on('drain', () => response.emit('drain'));
  socket.on('error', () => socket.destroy());
  return response;
}

export function tunnel(client: Duplex, origin: Duplex, headers: string[], idleMs: number): void {
  client.write(interimHead(101, headers), 'latin1');
  const close = (): void => {
    client.destroy();
    origin.destroy();
  };
  (client as Socket).setTimeout(idleMs, close).setKeepAlive(true, 60_000);
  // Two pipelines and TLS together listen more often than Node thinks is meant.
  for (const socket of [client, origin]) socket.setMaxListeners(20);
  pipeline(client, origin, (error) => error && close());
  pipeline(origin, client, close);
}
