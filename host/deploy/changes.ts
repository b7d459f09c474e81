import { z } from 'zod';
import { CredenceError } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { crossCheck } from '../config/checks.js';
import { isTable } from '../config/documents.js';
import { refuse, resolvePlugin } from '../config/load.js';
import { parseWith } from '../config/problems.js';
import { isTag, parseReference } from '../config/reference.js';
import {
  type ExclusionSettings,
  exclusion,
  MAX_EXCLUSIONS,
  type PluginSettings,
  plugin as pluginSchema,
  someThresholds,
} from '../config/schema.js';
import { type Deployment, type Pinned, pin } from '../engine/loader.js';
import { exclusionId } from '../judge/exclusions.js';
import { edited } from './overrides/keys.js';
import type { State } from './overrides/overrides.js';
import { bringsBack, undoFor } from './overrides/undo.js';

export function canRollBack({ plugin }: Deployment, undo: State['undo'], ref: string): boolean {
  const edits = undoFor(undo, ref);
  return edits !== undefined && (plugin.some((one) => one.ref === ref) || bringsBack(ref, edits));
}

export function rolledBack(live: Deployment, undo: State['undo'], ref: string): Deployment {
  if (canRollBack(live, undo, ref)) return edited(live, undoFor(undo, ref) ?? []);
  throw new CredenceError('BAD_ARGUMENT', `"${ref}" has no shadow and no earlier version to go back to`);
}

export function hashesOf({ plugin }: Deployment): Record<string, string> {
  return Object.fromEntries(plugin.map(({ ref, hash }) => [ref, hash.slice(0, 12)]));
}

export function findPlugin(plugins: Pinned[], ref: string, what: string = 'plugin'): Pinned {
  const found = plugins.find((plugin) => plugin.ref === ref);
  if (found) return found;
  const known = plugins.map((plugin) => plugin.ref);
  throw new CredenceError('BAD_ARGUMENT', `there is no ${what} "${ref}". ${suggest(String(ref), known)}`);
}

export function without(plugins: Pinned[], ref: string): Pinned[] {
  return plugins.filter((plugin) => plugin.ref !== ref);
}

/** Replaces the entry with the same ref, in its place, or adds one at the end. */
export function withPlugin(plugins: Pinned[], entry: Pinned): Pinned[] {
  const known = plugins.some((plugin) => plugin.ref === entry.ref);
  return known ? plugins.map((plugin) => (plugin.ref === entry.ref ? entry : plugin)) : [...plugins, entry];
}

/** A plugin's entry with some keys replaced. It keeps its version unless the change names a `path`. */
export async function changedPlugin(live: Deployment, ref: string, change: unknown, folder: string): Promise<Pinned> {
  if (!isTable(change))
    throw new CredenceError('BAD_ARGUMENT', 'a change must be a path, or a table of [[plugin]] keys');
  const { hash, digest, signedBy, ...before } =
    live.plugin.find((plugin) => plugin.ref === ref) ?? ({} as Partial<Pinned>);
  const moved = change.path !== undefined || hash === undefined;
  const [from, to] = [before.path, change.path].map((path) => parseReference(String(path))?.host);
  if (from && !moved && 'credential' in change)
    throw new CredenceError(
      'BAD_ARGUMENT',
      "a registry's credential is kept with the version. Give `path` with it, or edit the files",
    );
  const source = moved ? { sha256: undefined, credential: from && from === to ? before.credential : undefined } : {};
  const { value, problems } = parseWith(pluginSchema, { ...before, ...source, ...change, ref });
  refuse(problems);
  const entry = await resolvePlugin(value as PluginSettings, folder);
  refuse([...crossCheck({ ...live, plugin: [entry], preset: [], resource: [] })], (path) => String(path.at(-1)));
  if (!moved) return { ...entry, hash, digest, signedBy };
  const pinned = await pin(entry, live);
  return isTag(pinned.path) ? { ...pinned, path: `${pinned.path}@${pinned.digest}` } : pinned;
}

/** By RFC 7396: tables are merged, and null takes a key away. */
function merged(before: unknown, patch: unknown, depth: number = 0): unknown {
  if (!isTable(patch) || depth > 64) return patch ?? undefined;
  const entries = new Map(isTable(before) ? Object.entries(before) : []);
  for (const [key, value] of Object.entries(patch)) entries.set(key, merged(entries.get(key), value, depth + 1));
  return Object.fromEntries([...entries].filter(([, value]) => value !== undefined));
}

/** The change that sets only what a patch names, also within the plugin's tables. */
export function changeFor(plugin: Pinned, patch: unknown): unknown {
  if (!isTable(patch)) return patch;
  return Object.fromEntries(
    Object.entries(patch).map(([key, value]) => [key, merged(Reflect.get(plugin, key), value)]),
  );
}

export function changedThresholds(live: Deployment, change: unknown): Deployment {
  const { value, problems } = parseWith(z.object({ thresholds: someThresholds }), { thresholds: change });
  refuse(problems);
  return { ...live, thresholds: { ...live.thresholds, ...value?.thresholds } };
}

/** Adds one exclusion, or those in the key `exclusion`. One that is there already is not added again. */
export function withExclusions(live: Deployment, change: unknown): Deployment {
  const given = isTable(change) && 'exclusion' in change ? change : { exclusion: [change] };
  const { value, problems } = parseWith(z.strictObject({ exclusion: z.array(exclusion).max(MAX_EXCLUSIONS) }), given);
  refuse(problems);
  const all = [...live.exclusion, ...lacking(value?.exclusion ?? [], live.exclusion)];
  if (all.length > MAX_EXCLUSIONS)
    throw new CredenceError(
      'BAD_ARGUMENT',
      `there may be ${MAX_EXCLUSIONS} exclusions. Remove those that are never used`,
    );
  return { ...live, exclusion: all };
}

export function withoutExclusion(live: Deployment, id: string): Deployment {
  const kept = live.exclusion.filter((entry) => exclusionId(entry) !== id);
  if (kept.length < live.exclusion.length) return { ...live, exclusion: kept };
  throw new CredenceError('BAD_ARGUMENT', 'there is no exclusion with that id. GET /exclusions lists them');
}

/** Those of `some` that `others` lacks. */
function lacking(some: ExclusionSettings[], others: ExclusionSettings[]): ExclusionSettings[] {
  const ids = new Set(others.map(exclusionId));
  return some.filter((entry) => !ids.has(exclusionId(entry)));
}
