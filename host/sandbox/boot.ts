import type { PluginManifest } from '#wit/description';
import type { Level } from '#wit/log';
import type { Label } from '#wit/types';
import { isWildcard } from '../../common/fields.js';
import type { Platform } from '../base/platform.js';
import { Call } from './call.js';
import type { Compiled } from './compiled.js';
import type { Snapshot } from './instance.js';
import { budgetFor } from './limits.js';
import { checkManifest } from './manifest.js';
import { packerFor } from './packed.js';
import { Sandbox, type SandboxOptions } from './sandbox.js';

const WARM_UP_FUEL = 3_000_000;
const WARM_UP_CALLS = 3;

export interface Booted {
  sandbox: Sandbox;
  manifest: PluginManifest;
  /** What `init` logged. */
  lines: [Level, string][];
}

/** What an earlier `init` left. */
export type Started = Omit<Booted, 'sandbox'> & { snapshot: Snapshot };

/** A plugin that has started before. Its instance is made at its first call. */
export function resume(
  compiled: Compiled,
  options: SandboxOptions,
  platform: Platform,
  { snapshot, ...rest }: Started,
): Booted {
  return { sandbox: new Sandbox({ compiled, options, snapshot }, platform), ...rest };
}

/** Initialises a plugin, and warms it. */
export function boot(compiled: Compiled, options: SandboxOptions, platform: Platform): Booted {
  const lines: Booted['lines'] = [];
  const sandbox = new Sandbox({ compiled, options }, platform);
  const manifest = checkManifest(sandbox.boot((level, message) => lines.push([level, message])));
  return warm({ sandbox, manifest, lines });
}

/**
 * V8 compiles each Wasm function at its first call, which this takes off the first request. The guest is then restored,
 * and remembers none of it.
 */
export function warm(booted: Booted): Booted {
  const { sandbox, manifest } = booted;
  // Without a snapshot, the only way back is to run `init` again.
  if (!sandbox.image.snapshot) return booted;
  const call = new Call({ time: 0, budget: budgetFor(sandbox.image.options.limits), log() {} });
  let fuel = WARM_UP_FUEL;
  for (const [index, { phases, reads }] of manifest.detections.slice(0, WARM_UP_CALLS).entries()) {
    const fields = reads.filter((field) => !isWildcard(field)).map((field): Label => [field, '1']);
    const packed = packerFor(manifest)?.('decide', [{ index, fields }]);
    const task = { phase: 'decide', index, fields: packed ? [packed] : fields, isPacked: Boolean(packed) } as const;
    if (phases.includes('decide')) fuel -= sandbox.run(task, call, { fuel }).fuel;
  }
  sandbox.reset();
  return booted;
}
