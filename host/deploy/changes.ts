import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { CredenceError } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { crossCheck } from '../config/checks.js';
import { isTable } from '../config/documents.js';
import { refuse, resolvePlugin } from '../config/load.js';
import { parseWith } from '../config/problems.js';
import {
  type ExclusionSettings,
  exclusion,
  MAX_EXCLUSIONS,
  type PluginSettings,
  plugin as pluginSchema,
  someThresholds,
} from '../config/schema.js';
import { type Deployment, loadKey, type Pinned, pin } from '../engine/loader.js';
import { exclusionId } from '../judge/exclusions.js';

const MAX_PREVIOUS = 512;

/** What runs, and for each plugin its entry before the last change to it. */
export interface State {
  live: Deployment;
  previous: Pinned[];
}

function tuningKey(plugin: Pinned): string {
  return JSON.stringify([loadKey(plugin), plugin.weight, plugin.detections, plugin.on_error]);
}

/** The state after a change that led to this deployment. */
export function advanced({ live, previous }: State, next: Deployment): State {
  const changed = live.plugin.filter((before) => !next.plugin.some((now) => tuningKey(now) === tuningKey(before)));
  return { live: next, previous: changed.reduce(withPlugin, previous).slice(-MAX_PREVIOUS) };
}

/** Drops the plugin's shadow if it has one, and otherwise goes back to the entry before the last change. */
export function rolledBack({ live, previous }: State, ref: string): State {
  if (live.shadows.some((shadow) => shadow.ref === ref))
    return { live: { ...live, shadows: without(live.shadows, ref) }, previous };
  const entry = previous.find((one) => one.ref === ref);
  if (!entry) throw new CredenceError('BAD_ARGUMENT', `"${ref}" has no shadow and no earlier version to go back to`);
  // A second call, such as a retry, must not bring back the version that was just left.
  return { live: { ...live, plugin: withPlugin(live.plugin, entry) }, previous: without(previous, ref) };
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
  const { hash, ...before } = live.plugin.find((plugin) => plugin.ref === ref) ?? { hash: undefined };
  const moved = change.path !== undefined || hash === undefined;
  const source = moved ? { sha256: undefined, credential: undefined } : {};
  const { value, problems } = parseWith(pluginSchema, { ...before, ...source, ...change, ref });
  refuse(problems);
  const entry = resolvePlugin(value as PluginSettings, folder);
  refuse([...crossCheck({ ...live, plugin: [entry], preset: [], resource: [] })], (path) => String(path.at(-1)));
  return moved ? pin(entry, live) : { ...entry, hash };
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

/** Keeps the live value of each key that the new config leaves as it was. */
function mergeKeys<T extends object>(base: T, next: T, live: T): T {
  const keys = Object.keys({ ...base, ...next, ...live }) as (keyof T)[];
  return Object.fromEntries(
    keys.map((key) => [key, isDeepStrictEqual(base[key], next[key]) ? live[key] : next[key]]),
  ) as T;
}

/**
 * Applies what changed between two readings of the config to the live deployment. So an edit to one
 * plugin does not quietly undo a swap or a rollback of another.
 */
export function mergeReload(base: Deployment, next: Deployment, live: Deployment): Deployment {
  const find = ({ plugin }: Deployment, ref: string): Pinned | undefined => plugin.find((entry) => entry.ref === ref);
  const kept = next.plugin.flatMap((entry) => {
    const before = find(base, entry.ref);
    const running = find(live, entry.ref);
    if (!before || !running) return isDeepStrictEqual(before, entry) ? [] : [entry];
    // Where a plugin comes from is one fact, in four keys.
    const { path, hash, sha256, credential } =
      before.hash === entry.hash && before.path === entry.path ? running : entry;
    return [{ ...mergeKeys(before, entry, running), path, hash, sha256, credential }];
  });
  const plugin = [...kept, ...live.plugin.filter(({ ref }) => !find(base, ref) && !find(next, ref))];
  return {
    ...next,
    plugin,
    exclusion: [
      ...lacking(next.exclusion, lacking(base.exclusion, live.exclusion)),
      ...lacking(live.exclusion, [...base.exclusion, ...next.exclusion]),
    ],
    thresholds: mergeKeys(base.thresholds, next.thresholds, live.thresholds),
    shadows: live.shadows.filter((shadow) => plugin.some(({ ref }) => ref === shadow.ref)),
  };
}
