import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Settings } from '../../config/schema.js';
import type { Engine } from '../../engine/engine.js';
import { type Door, listenHttp } from '../../transport/listen.js';
import { NodeVisit } from './node-visit.js';
import { openOrigins } from './origins.js';
import { carry } from './request.js';
import { responseOn, WebSocketOnlyMessage } from './websocket.js';

export async function openProxy(engine: Engine, settings: NonNullable<Settings['proxy']>): Promise<Door> {
  const origins = await openOrigins(settings);
  const upgraded = new Set<Socket>();

  function onRequest(request: IncomingMessage, response: ServerResponse): void {
    void carry(new NodeVisit(engine, request, response), engine, origins);
  }

  function onUpgrade(request: IncomingMessage, socket: Socket, early: Buffer): void {
    // An upgrade that is pipelined behind another request has no way to be answered.
    if ((socket as { _httpMessage?: unknown })._httpMessage) return void socket.destroy();
    upgraded.add(socket.once('close', () => upgraded.delete(socket)));
    if (early.length > 0) socket.unshift(early);
    void carry(new NodeVisit(engine, request, responseOn(request, socket), settings.idle_timeout_ms), engine, origins);
  }

  const door = await listenHttp('[proxy]', engine.log, settings, onRequest, {
    IncomingMessage: WebSocketOnlyMessage,
    // An upload may take as long as it likes, so long as it keeps moving.
    requestTimeout: 0,
    takesProxyHeader: (peer) => engine.generation.client.trusts(peer),
    onServer(server) {
      server.on('upgrade', onUpgrade);
    },
  });
  return {
    url: door.url,
    async close(drainMs) {
      await door.close(drainMs);
      for (const socket of upgraded) socket.destroy();
      await origins.close();
    },
  };
}
