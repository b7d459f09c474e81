// What is read once, at the start. A worker that starts later must get the same, whatever the files say by then.
import { readSecret } from '../config/secret.js';
import type { Deployment } from '../engine/loader.js';

/** With the store's and the APIs' secrets read. */
export async function withSecrets(deployment: Deployment): Promise<Deployment> {
  const { store, api } = structuredClone({ store: deployment.store, api: deployment.api });
  store.url &&= await Promise.all([store.url].flat().map((url) => readSecret(url, 'store.url')));
  store.sentinel_password &&= await readSecret(store.sentinel_password, 'store.sentinel_password');
  for (const [index, key] of api?.keys.entries() ?? [])
    if (typeof key === 'object') Object.assign(key, { value: await readSecret(key, `api.keys[${index}]`) });
  // This one may change by a reload, so each worker reads it. Reading it here tells of a fault at the start.
  if (api?.agent_risk.llm?.key) await readSecret(api.agent_risk.llm.key, 'api.agent_risk.llm.key');
  return { ...deployment, store, api };
}

export function withFixed(deployment: Deployment, first: Deployment): Deployment {
  const { folder, store, serve, proxy, forward_auth, envoy, haproxy, admin } = first;
  const now = deployment.api ?? first.api;
  const api = first.api &&
    now && {
      ...now,
      listen: first.api.listen,
      grpc_listen: first.api.grpc_listen,
      tls: first.api.tls,
      keys: first.api.keys,
      recaptcha: { ...now.recaptcha, leaked_credentials: first.api.recaptcha.leaked_credentials },
    };
  return { ...deployment, folder, store, serve, proxy, forward_auth, envoy, haproxy, admin, api };
}
