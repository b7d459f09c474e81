import { createHash } from 'node:crypto';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { PluginManifest } from '#wit/description';
import type { Booted } from '../sandbox/boot.js';
import type { Compiled } from '../sandbox/compiled.js';
import { DEFAULT_LIMITS, memoryFor } from '../sandbox/limits.js';
import { checkManifest } from '../sandbox/manifest.js';
import { Sandbox, type SandboxOptions } from '../sandbox/sandbox.js';
import { NODE } from '../system/platform.js';
import { artifactPath, readArtifact, touchArtifact } from './artifact.js';
import { compile } from './compile.js';
import { inThread, queued, translateApart } from './jobs.js';
import { filesFor, startFrom } from './started.js';

export const MAX_COMPONENT_MIB = 64;
const MAX_INSPECTED_MB = 512;
const HASHED_AT_ONCE = 2 ** 20;

/** A piece at a time, so that it needs no copy, and requests get their turn. */
export async function hashOf(component: Uint8Array): Promise<string> {
  const hash = createHash('sha256');
  for (let at = 0; at < component.length; at += HASHED_AT_ONCE) {
    if (at > 0) await nextTurn();
    hash.update(component.subarray(at, at + HASHED_AT_ONCE));
  }
  return hash.digest('hex');
}

/** Checks and translates a component, unless the cache has it. Returns its SHA-256, by which it is then loaded. */
export async function prepare(component: Uint8Array): Promise<string> {
  const sha256 = await hashOf(component);
  const artifact = artifactPath(sha256);
  if (!(await touchArtifact(artifact))) await queued(() => translateApart(artifact, component));
  return sha256;
}

async function compileCached(sha256: string): Promise<Compiled | undefined> {
  const artifact = await readArtifact(artifactPath(sha256));
  return artifact && compile(artifact);
}

async function startOffThread(sha256: string, options: SandboxOptions): Promise<Booted | undefined> {
  const image = await queued(() => inThread({ ...filesFor(sha256, options), options }));
  if (!image) return undefined;
  // Receiving the image has taken this turn's share of time.
  await sleep(1);
  const sandbox = new Sandbox({ compiled: image.compiled, options, snapshot: image.snapshot }, NODE);
  sandbox.reset();
  return { sandbox, manifest: image.manifest, lines: image.lines };
}

export interface StartOptions {
  /** Whether traffic is being served now, so that loading must not hold up this thread. */
  serving: boolean;
  /** With false, a bundled plugin costs nothing more until its first call. */
  warms?: boolean;
}

/**
 * Starts a prepared plugin, or returns undefined if the cache has lost it. While traffic is being
 * served, a worker compiles, initialises and warms it, and this thread only instantiates the result.
 */
export async function start(
  sha256: string,
  options: SandboxOptions,
  { serving, warms }: StartOptions,
): Promise<Booted | undefined> {
  return serving ? startOffThread(sha256, options) : startFrom(filesFor(sha256, options), options, warms);
}

/** What a component holds and wants, with an empty config and no `init`, and the `memory_mb` that it needs. */
export async function readManifest(
  component: Uint8Array,
): Promise<PluginManifest & { memoryMb: number; contract: string }> {
  // A damaged artifact is removed when it is read, so a second attempt translates anew.
  const attempt = async (): Promise<Compiled | undefined> => compileCached(await prepare(component));
  const compiled = (await attempt()) ?? (await attempt());
  if (!compiled) throw new Error('the cache folder does not keep what is written to it. Set CREDENCE_CACHE_DIR');
  const declared = memoryFor(compiled.modules.reduce((sum, { initialBytes }) => sum + initialBytes, 0));
  if (declared > MAX_INSPECTED_MB)
    throw new Error(`it needs limits.memory_mb = ${declared}, and is inspected only up to ${MAX_INSPECTED_MB}`);
  const limits = { ...DEFAULT_LIMITS, memory_mb: Math.max(declared, DEFAULT_LIMITS.memory_mb) };
  const sandbox = new Sandbox({ compiled, options: { config: '{}', env: {}, limits, isolation: 'instance' } }, NODE);
  return { ...checkManifest(sandbox.inspect()), memoryMb: memoryFor(sandbox.bytes), contract: compiled.contract };
}
