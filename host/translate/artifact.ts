import { existsSync } from 'node:fs';
import { readFile, rm, utimes } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { CoreImports, ModuleFacts, Shortcut } from '../sandbox/metered.js';
import { readWhole, writeAtomically } from '../system/files.js';
import { packagePath } from '../system/paths.js';
import { cacheFolder, pruneCache } from './cache.js';
import { decode, decompress, encode } from './cache-file.js';

/** Raise this with any change to jco's version, the contract check or the meter's output. */
const REVISION = 11;

/** A component as the host runs it: jco's bindings and the metered core modules. */
export interface Artifact {
  bindings: string;
  /** The version of the contract that it was built for. */
  contract: string;
  wasi: CoreImports;
  shortcut?: Shortcut;
  modules: (ModuleFacts & { name: string; bytes: Uint8Array; sha256: string })[];
}

export function artifactPath(name: string): string {
  return join(cacheFolder(), `${name}-r${REVISION}-node${Number.parseInt(process.versions.node, 10)}.artifact`);
}

/** Where the package has this file of the cache, if it is a bundled plugin's. The build makes those. */
export const shippedPath = (path: string): string =>
  packagePath('dist', 'bundled', basename(path).replace(/-node.*/, '.br'));

export async function writeArtifact(path: string, content: object): Promise<void> {
  await writeAtomically(path, encode(content));
  await pruneCache(dirname(path));
}

/** Marks the artifact as used, and returns whether it can be had. */
export function touchArtifact(path: string): Promise<boolean> {
  const now = new Date();
  return utimes(path, now, now).then(
    () => true,
    () => existsSync(shippedPath(path)),
  );
}

async function readShipped<T>(path: string): Promise<T> {
  const content = await decompress(await readFile(shippedPath(path)));
  // Without the copy, the next start only takes longer.
  await writeAtomically(path, content).catch(() => {});
  return decode(content);
}

/** A damaged file is removed, and reads as missing. */
export async function readArtifact<T = Artifact>(path: string): Promise<T | undefined> {
  try {
    return decode<T>(await readWhole(path));
  } catch {
    await rm(path, { force: true });
    return readShipped<T>(path).catch(() => undefined);
  }
}
