import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import type { PluginStatus } from '../../judge/status-types.js';
import { writeAtomically } from '../../system/files.js';
import { cacheFolder } from '../../translate/cache.js';
import { MAX_COMPONENT_MIB, prepare } from '../../translate/load.js';
import { readBody, readJson } from '../transport/json.js';
import type { Control, Handler } from './control.js';

const MAX_JSON_BYTES = 8 << 20;

/** Adds up what each worker has counted. */
function sum(total: PluginStatus[], more: PluginStatus[]): PluginStatus[] {
  for (const plugin of total) {
    const other = more.find(({ ref, sha256 }) => ref === plugin.ref && sha256 === plugin.sha256);
    plugin.rested ||= other?.rested ?? false;
    for (const [index, detection] of plugin.detections.entries()) {
      const theirs = other?.detections[index];
      for (const key of ['calls', 'seconds', 'errors'] as const) detection[key] += theirs?.[key] ?? 0;
      detection.rested ||= theirs?.rested ?? false;
      detection.lastError ??= theirs?.lastError;
    }
    if (!plugin.shadow || !other?.shadow) continue;
    for (const key of ['compared', 'disagreements', 'errors'] as const) plugin.shadow[key] += other.shadow[key];
    plugin.shadow.examples.push(...other.shadow.examples);
  }
  return total;
}

async function overview({ pool, deployer }: Control): Promise<object> {
  const workers = await pool.all('plugins');
  const plugins = workers.reduce(sum).map((plugin) => ({ ...plugin, canRollBack: deployer.canRollBack(plugin.ref) }));
  return { plugins, thresholds: deployer.live.thresholds, workers: workers.length, lastError: deployer.lastError };
}

/** A change is JSON with `[[plugin]]` keys, or the component itself. */
async function changeOf(request: IncomingMessage): Promise<object> {
  if (!request.headers['content-type']?.startsWith('application/wasm')) return readJson(request, MAX_JSON_BYTES);
  const component = await readBody(request, MAX_COMPONENT_MIB * 2 ** 20);
  const path = join(cacheFolder(), `${await prepare(component)}.artifact.upload`);
  await writeAtomically(path, component);
  return { path };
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
    deployer.put(ref, await changeOf(request), deployer.live.folder, false),
  ),
  'DELETE /plugins/:ref': changing(({ deployer }, ref) => deployer.remove(ref)),
  'PUT /plugins/:ref/shadow': changing(async ({ deployer }, ref, request) =>
    deployer.shadow(ref, await changeOf(request), deployer.live.folder),
  ),
  'POST /plugins/:ref/promote': changing(({ deployer }, ref) => deployer.promote(ref)),
  'POST /plugins/:ref/rollback': changing(({ deployer }, ref) => deployer.rollback(ref)),
  'PUT /thresholds': changing(async ({ deployer }, _, request) =>
    deployer.setThresholds(await readJson(request, MAX_JSON_BYTES)),
  ),
  'POST /reload': changing(({ deployer }) => deployer.reload()),
};
