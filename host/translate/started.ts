// A bundled plugin's `init` depends on its config and limits alone, so what it leaves is kept. Another plugin's may
// read the clock or hold secrets, and runs at each start.
import { hash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type Booted, boot, resume, type Started, warm } from '../sandbox/boot.js';
import { DEFAULT_LIMITS, type Limits } from '../sandbox/limits.js';
import { withoutImages } from '../sandbox/memory.js';
import type { SandboxOptions } from '../sandbox/sandbox.js';
import { NODE } from '../system/platform.js';
import { artifactPath, readArtifact, shippedPath, writeArtifact } from './artifact.js';
import { compile } from './compile.js';

/** The files that one start reads. */
export interface StartFiles {
  artifact: string;
  started?: string;
}

export function startedName(sha256: string, { config, limits }: Pick<SandboxOptions, 'config' | 'limits'>): string {
  const given = Object.keys(DEFAULT_LIMITS).map((key) => limits[key as keyof Limits]);
  return `${sha256}-${hash('sha256', JSON.stringify([config, given])).slice(0, 32)}`;
}

export function filesFor(sha256: string, options: SandboxOptions): StartFiles {
  const artifact = artifactPath(sha256);
  return {
    artifact,
    started: existsSync(shippedPath(artifact)) ? artifactPath(startedName(sha256, options)) : undefined,
  };
}

/** Undefined if the cache has lost the artifact. */
export async function startFrom(
  files: StartFiles,
  options: SandboxOptions,
  warms: boolean = true,
): Promise<Booted | undefined> {
  const [artifact, started] = await Promise.all([
    readArtifact(files.artifact),
    files.started ? readArtifact<Started>(files.started) : undefined,
  ]);
  if (!artifact) return undefined;
  const compiled = await compile(started ? withoutImages(artifact) : artifact);
  if (started) {
    const resumed = resume(compiled, options, NODE, started);
    return warms ? warm(resumed) : resumed;
  }
  const booted = boot(compiled, options, NODE);
  const { snapshot } = booted.sandbox.image;
  if (snapshot && files.started) {
    const { manifest, lines } = booted;
    // Without it the next start only takes longer.
    await writeArtifact(files.started, { manifest, lines, snapshot } satisfies Started).catch(() => {});
  }
  return booted;
}
