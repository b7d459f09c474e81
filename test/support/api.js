import { credentials, loadPackageDefinition, Metadata } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { folder, here, later, send, serve } from './index.js';

export const KEYS = ['sk_first_key', 'sk_second_key'];
export const BUNDLED = ['web', 'traffic', 'account', 'payment', 'domain', 'agent'].map((ref) => ({
  ref,
  path: `builtin:${ref}`,
}));

/** Serves the APIs with the bundled plugins. `post` calls one with the first key. */
export async function serveApis({ api, ...config } = {}, path = folder()) {
  const doors = {
    api: { listen: 0, grpc_listen: 0, keys: [{ env: 'KEY_1' }, { env: 'KEY_2' }], ...api },
    admin: { listen: 0 },
  };
  const server = await serve(
    { plugin: BUNDLED, ...doors, ...config },
    { path, env: { KEY_1: KEYS[0], KEY_2: KEYS[1] } },
  );
  const post = (route, body, headers, method = 'POST') =>
    send(server.urls.api + route, {
      method,
      body: typeof body === 'string' ? body : JSON.stringify(body),
      headers: { 'x-api-key': KEYS[0], ...headers },
    });
  const recorded = async (id) => (await server.admin('GET', `/verdicts/${id.slice(-26).toLowerCase()}`)).json;
  const portOf = (url) => Number(url.split(':').at(-1));
  return Object.assign(server, {
    post,
    recorded,
    port: portOf(server.urls.api),
    grpcPort: portOf(server.urls.api_grpc),
  });
}

/** A client of the agent-risk service, built from the .proto that we ship. */
export function agentRiskClient(server) {
  const { RiskEvaluationService } = loadPackageDefinition(
    loadSync(here('proto/risk_evaluation.proto'), { keepCase: true, enums: String, defaults: true }),
  ).quint.v1;
  const client = new RiskEvaluationService(`127.0.0.1:${server.grpcPort}`, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  later(() => client.close());
  return client;
}

export function metadata(entries = { 'x-api-key': KEYS[0] }) {
  const all = new Metadata();
  for (const entry of Object.entries(entries)) all.set(...entry);
  return all;
}
