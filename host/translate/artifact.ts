import { readFile, rm, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { CoreImports, ModuleFacts, Shortcut } from '../sandbox/metered.js';
import { writeAtomically } from '../system/files.js';
import { cacheFolder, pruneCache } from './cache.js';

/** Raise this with any change to jco's version, the contract check or the meter's output. */
const REVISION = 10;

/** A component as the host runs it: jco's bindings and the metered core modules. */
export interface Artifact {
  bindings: string;
  /** The version of the contract that it was built for. */
  contract: string;
  wasi: CoreImports;
  shortcut?: Shortcut;
  modules: (ModuleFacts & { name: string; bytes: Uint8Array; sha256: string })[];
}

export function artifactPath(sha256: string): string {
  return join(cacheFolder(), `${sha256}-r${REVISION}-node${Number.parseInt(process.versions.node, 10)}.artifact`);
}

export async function writeArtifact(path: string, artifact: Artifact): Promise<void> {
  await writeAtomically(path, serialize(artifact));
  await pruneCache(dirname(path));
}

/** Marks the artifact as used, and returns whether it is there. */
export function touchArtifact(path: string): Promise<boolean> {
  const now = new Date();
  return utimes(path, now, now).then(
    () => true,
    () => false,
  );
}

/** A damaged file is removed, and reads as missing. */
export async function readArtifact(path: string): Promise<Artifact | undefined> {
  try {
    return deserialize(await readFile(path));
  } catch {
    await rm(path, { force: true });
    return undefined;
  }
}
