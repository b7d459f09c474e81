import { join } from 'node:path';
import { BUILTIN } from '../config/builtins.js';
import type { PluginSettings } from '../config/schema.js';
import { download } from '../data/download.js';
import { readBounded, writeAtomically } from '../system/files.js';
import { packagePath } from '../system/paths.js';
import { cacheFolder } from '../translate/cache.js';
import { decompress } from '../translate/cache-file.js';
import { hashOf, MAX_COMPONENT_MIB } from '../translate/load.js';

export type Source = Pick<PluginSettings, 'path' | 'sha256' | 'credential'>;

/** The file behind a plugin's `path`, unless that is a URL. */
export function fileOf(path: string): string | undefined {
  if (path.startsWith(BUILTIN)) return packagePath('dist', 'bundled', `${path.slice(BUILTIN.length)}.wasm.br`);
  return path.includes('://') ? undefined : path;
}

async function verified(component: Uint8Array, sha256: string | undefined): Promise<Uint8Array> {
  const actual = sha256 && (await hashOf(component));
  if (actual === sha256) return component;
  throw new Error(`its sha256 is ${actual}, and ${sha256} is pinned. Check the file, then correct the pin`);
}

/** A plugin's bytes, checked against its pin. A download is kept, so that a later start needs no network. */
export async function readSource(source: Source, sha256: string | undefined = source.sha256): Promise<Uint8Array> {
  const file = fileOf(source.path);
  const stored = file && (await readBounded(file, MAX_COMPONENT_MIB));
  if (stored) return verified(source.path.startsWith(BUILTIN) ? await decompress(stored) : stored, sha256);
  const kept = join(cacheFolder(), `${source.sha256}.wasm`);
  try {
    return await verified(await readBounded(kept, MAX_COMPONENT_MIB), source.sha256);
  } catch {
    const component = await verified(await download(source, MAX_COMPONENT_MIB), source.sha256);
    await writeAtomically(kept, component);
    return component;
  }
}
