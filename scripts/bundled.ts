import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { DEFAULT_LIMITS } from '../host/sandbox/limits.js';
import { writeAtomically } from '../host/system/files.js';
import { packagePath } from '../host/system/paths.js';
import { artifactPath, shippedPath } from '../host/translate/artifact.js';
import { compress } from '../host/translate/cache-file.js';
import { hashOf, prepare } from '../host/translate/load.js';
import { startedName, startFrom } from '../host/translate/started.js';

const DEFAULTS = { config: '{}', env: {}, limits: DEFAULT_LIMITS, isolation: 'instance' } as const;

/**
 * Writes what the package has of a bundled plugin, if that is out of date: the component, its translation, and its
 * state after `init` with the defaults. Returns the files.
 */
export async function shipPlugin(name: string): Promise<string[]> {
  const component = readFileSync(packagePath('dist', 'plugins', `${name}.wasm`));
  const sha256 = await hashOf(component);
  const cached = { artifact: artifactPath(sha256), started: artifactPath(startedName(sha256, DEFAULTS)) };
  const packed = packagePath('dist', 'bundled', `${name}.wasm.br`);
  const files = [packed, `${packed}.sha256`, ...Object.values(cached).map(shippedPath)];
  if (files.every(existsSync) && readFileSync(`${packed}.sha256`, 'latin1') === sha256) return files;
  await writeAtomically(packed, await compress(component));
  await writeAtomically(`${packed}.sha256`, await prepare(component));
  await startFrom(cached, DEFAULTS);
  for (const path of Object.values(cached))
    await writeAtomically(shippedPath(path), await compress(readFileSync(path)));
  return files;
}

export function removeAllBut(files: string[]): void {
  const kept = files.map((file) => basename(file));
  for (const name of readdirSync(packagePath('dist', 'bundled')))
    if (!kept.includes(name)) rmSync(packagePath('dist', 'bundled', name));
}
