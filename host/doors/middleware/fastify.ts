import '../../system/unbundled.js';
import type { FastifyPluginAsync, FastifyReply, FastifyRequest } from 'fastify';
import { engineOf } from '../../host.js';
import type { Verdict } from '../../judge/types.js';
import type { Host } from '../../types.js';
import { page } from '../answers/page.js';
import { admitMessage } from './message.js';

declare module 'fastify' {
  interface FastifyRequest {
    credence: Verdict;
  }
}

export interface Options {
  /** Answers a refused request. `status` is what the default page would have. A challenge does not come here. */
  onBlock?(request: FastifyRequest, reply: FastifyReply, verdict: Verdict, status: number): unknown;
}

/**
 * A Fastify plugin. It guards the routes of the instance that registers it.
 *
 * @example await app.register(credence(await createHost('credence.toml')));
 */
export function credence(host: Host, { onBlock }: Options = {}): FastifyPluginAsync {
  const engine = engineOf(host);
  const plugin: FastifyPluginAsync = async (app) => {
    app.decorateRequest('credence');
    app.addHook('onRequest', async (request, reply) => {
      const { exchange, verdict, refusal } = await admitMessage(engine, request.raw, reply.raw);
      request.credence = verdict;
      if (!refusal) return;
      const { status, headers, body } = page(refusal, exchange);
      if (onBlock && !refusal.challenge) await onBlock(request, reply.code(status), verdict, status);
      else reply.code(status).headers(headers).send(body);
      // Waiting on the reply keeps the route from running, however late `onBlock` sends it.
      return reply;
    });
  };
  // Without this mark, Fastify would confine the hook to the plugin's own, empty, scope.
  return Object.assign(plugin, { [Symbol.for('skip-override')]: true });
}
