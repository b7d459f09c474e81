import type { IncomingMessage } from 'node:http';
import type { ApiSettings } from '../config/api.js';
import type { Engine } from '../engine/engine.js';
import { splitTarget } from '../request/url.js';
import { Rejection, type Reply, readJson, routeTable, sendReply } from '../transport/json.js';
import { type Door, listenHttp } from '../transport/listen.js';
import { agentRisk } from './agent-risk/agent-risk.js';
import { Backend, type HttpApi } from './backend.js';
import { decide } from './decide/decide.js';
import { authenticator } from './keys.js';
import { radar } from './radar/radar.js';
import { recaptcha } from './recaptcha/recaptcha.js';
import { asRejection, plainError } from './status.js';

const MAX_BODY_BYTES = 256 * 1024;

/** Opens the four APIs on one HTTP listener, and two of them on gRPC if that is configured. `keep` takes each door. */
export async function openApis(
  engine: Engine,
  settings: ApiSettings,
  keep: (name: string, door: Door) => void,
): Promise<void> {
  const authenticate = await authenticator(settings.keys);
  const backend = new Backend(engine, settings);
  const [google, quint, workos] = [await recaptcha(backend), agentRisk(backend), radar(backend)];
  await engine.store.prepare(true);

  type Handler = (request: IncomingMessage, parameters: Record<string, string>, query: string) => Promise<Reply>;
  const entries = [workos, google, decide(backend), quint].flatMap((api: HttpApi) => {
    const guarded = Object.entries(api.routes).map(([route, handle]): [string, Handler] => [
      route,
      async (request, parameters, query) => {
        // Google's REST callers may put the key in the query.
        const inQuery = api === google ? (new URLSearchParams(query).get('key') ?? undefined) : undefined;
        const caller = authenticate(
          (name) => request.headers[name]?.toString() ?? (name === 'x-goog-api-key' ? inQuery : undefined),
        );
        return handle({ ...caller, parameters, body: await readJson(request, MAX_BODY_BYTES) });
      },
    ]);
    return [...guarded, ...Object.entries(api.open ?? {})].map(([route, handle]) => [route, { api, handle }]);
  });
  const find = routeTable<{ api: HttpApi; handle: Handler }>(Object.fromEntries(entries));

  async function answer(request: IncomingMessage): Promise<Reply> {
    const { rawPath, query } = splitTarget(request.url ?? '/');
    const route = find(request.method ?? '', rawPath);
    const api =
      route?.handler.api ??
      (rawPath.startsWith('/radar/') ? workos : rawPath.startsWith('/v1beta1/') ? google : undefined);
    try {
      if (!route?.allowed) throw new Rejection(route ? 405 : 404, 'there is no such call');
      return await route.handler.handle(request, route.parameters, query);
    } catch (error) {
      return (api?.error ?? plainError)(asRejection(error, engine.log));
    }
  }

  keep(
    'api',
    await listenHttp('[api]', engine.log, settings, (request, response) =>
      answer(request).then((reply) => sendReply(response, reply)),
    ),
  );
  if (!settings.grpc_listen) return;
  const { openGrpc } = await import('./grpc.js');
  keep(
    'api_grpc',
    await openGrpc([google, quint], { listen: settings.grpc_listen, tls: settings.tls }, authenticate, engine.log),
  );
}
