import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Settings } from '../../config/schema.js';
import type { Engine } from '../../engine/engine.js';
import { type Door, listenHttp } from '../../transport/listen.js';
import { NodeVisit } from './node-visit.js';
import { openOrigins } from './origins.js';
import { Relay } from './relay/relay.js';
import { carry } from './request.js';
import type { Visit } from './types.js';
import { responseOn, WebSocketOnlyMessage } from './websocket.js';

export async function openProxy(engine: Engine, settings: NonNullable<Settings['proxy']>): Promise<Door> {
  const origins = await openOrigins(settings);
  const upgraded = new Set<Socket>();
  const start = (visit: Visit): void => void carry(visit, engine, origins);
  const relay = settings.relay ? new Relay(engine, settings.client_timeout_ms, start) : undefined;

  function onRequest(request: IncomingMessage, response: ServerResponse): void {
    if (!relay || relay.admits(request, response)) start(new NodeVisit(engine, request, response));
  }

  function onUpgrade(request: IncomingMessage, socket: Socket, early: Buffer): void {
    // An upgrade that is pipelined behind another request has no way to be answered.
    if ((socket as { _httpMessage?: unknown })._httpMessage) return void socket.destroy();
    upgraded.add(socket.once('close', () => upgraded.delete(socket)));
    if (early.length > 0) socket.unshift(early);
    start(new NodeVisit(engine, request, responseOn(request, socket), settings.idle_timeout_ms));
  }

  const door = await listenHttp('[proxy]', engine.log, settings, onRequest, {
    IncomingMessage: WebSocketOnlyMessage,
    // An upload may take as long as it likes, so long as it keeps moving.
    requestTimeout: 0,
    takesProxyHeader: (peer) => engine.generation.client.trusts(peer),
    onServer(server) {
      server.on('upgrade', onUpgrade);
      relay?.attach(server);
    },
  });
  return {
    url: door.url,
    async close(drainMs) {
      relay?.drain();
      await door.close(drainMs);
      relay?.close();
      for (const socket of upgraded) socket.destroy();
      await origins.close();
    },
  };
}
