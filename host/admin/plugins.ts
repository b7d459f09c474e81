import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { writeAtomically } from '../system/files.js';
import { cacheFolder } from '../translate/cache.js';
import { MAX_COMPONENT_MIB, prepare } from '../translate/load.js';
import { Rejection, readBody, readJson } from '../transport/json.js';
import type { Control, Handler } from './control.js';

const MAX_JSON_BYTES = 8 << 20;

export async function overview({ pool, deployer }: Control): Promise<object> {
  const { live, lastError, fleet } = deployer;
  const kept = { persist: fleet !== undefined, number: fleet?.applied.number };
  const plugins = (await pool.plugins()).map((plugin) => ({
    ...plugin,
    canRollBack: deployer.byCall.canRollBack(plugin.ref),
  }));
  return { plugins, thresholds: live.thresholds, workers: pool.size, lastError, ...kept };
}

function keysIn({ headers }: IncomingMessage): object {
  try {
    return JSON.parse(decodeURIComponent(String(headers['credence-keys'] ?? '{}')));
  } catch {
    throw new Rejection(400, 'the header Credence-Keys must be percent-encoded JSON');
  }
}

/** A change is JSON with `[[plugin]]` keys, or the component itself with any such keys in a header. */
async function changeOf(request: IncomingMessage): Promise<object> {
  if (!request.headers['content-type']?.startsWith('application/wasm')) return readJson(request, MAX_JSON_BYTES);
  const component = await readBody(request, MAX_COMPONENT_MIB * 2 ** 20);
  const keys = keysIn(request);
  const path = join(cacheFolder(), `${await prepare(component)}.artifact.upload`);
  await writeAtomically(path, component);
  return { ...keys, path };
}

/** Each change is answered with the state that it led to. */
function changing(change: (control: Control, ref: string, request: IncomingMessage) => Promise<void>): Handler {
  return async (control, request, { ref = '' }) => {
    await change(control, ref, request);
    return { body: await overview(control) };
  };
}

export const pluginRoutes: Record<string, Handler> = {
  'GET /plugins': async (control) => ({ body: await overview(control) }),
  'PUT /plugins/:ref': changing(async ({ deployer }, ref, request) =>
    deployer.byCall.put(ref, await changeOf(request), deployer.live.folder, false),
  ),
  'PATCH /plugins/:ref': changing(async ({ deployer }, ref, request) =>
    deployer.byCall.patch(ref, await readJson(request, MAX_JSON_BYTES), deployer.live.folder),
  ),
  'DELETE /overrides/:ref': changing(({ deployer }, key) => deployer.byCall.drop(key)),
  'POST /histories/:ref/take': changing(({ deployer }, id) => deployer.byCall.choose(id, true)),
  'DELETE /histories/:ref': changing(({ deployer }, id) => deployer.byCall.choose(id, false)),
  'DELETE /plugins/:ref': changing(({ deployer }, ref) => deployer.byCall.remove(ref)),
  'PUT /plugins/:ref/shadow': changing(async ({ deployer }, ref, request) =>
    deployer.byCall.shadow(ref, await changeOf(request), deployer.live.folder),
  ),
  'POST /plugins/:ref/promote': changing(({ deployer }, ref) => deployer.byCall.promote(ref)),
  'POST /plugins/:ref/rollback': changing(({ deployer }, ref) => deployer.byCall.rollback(ref)),
  'PUT /thresholds': changing(async ({ deployer }, _, request) =>
    deployer.byCall.setThresholds(await readJson(request, MAX_JSON_BYTES)),
  ),
  'POST /reload': changing(({ deployer }) => deployer.reload()),
};
