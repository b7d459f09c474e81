// What a call can change, as flat keys that are named as in TOML:
//
//   thresholds.restrict                    plugin.web          whether there is such a plugin
//   exclusion.ID                           plugin.web.path     its version, with all that says where it is from
//   shadow.web   how it differs from web   plugin.web.detections.bot.enabled, and so on for each setting
//
// A setting at its default has no key, so that a release with another default is no edit.
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { CredenceError } from '../../base/errors.js';
import { BUILTIN, withBundledGrants, withoutBundledGrants } from '../../config/builtins.js';
import { isTable, type Table } from '../../config/documents.js';
import { parseWith } from '../../config/problems.js';
import { OCI } from '../../config/reference.js';
import { type ExclusionSettings, exclusion, plugin as pluginSchema, schema } from '../../config/schema.js';
import type { Deployment, Pinned } from '../../engine/loader.js';
import { exclusionId } from '../../judge/exclusions.js';

/** A table that is larger or lies deeper is one value. */
const MAX_TABLE = { keys: 256, depth: 8 };
const DEFAULT_PLUGIN: Table = pluginSchema.parse({ ref: 'any', path: 'any' });
const DEFAULT_DETECTION: Table = { weight: 1, enabled: true };
const DEFAULT_THRESHOLDS: Table = schema.shape.thresholds.parse({});

/** Without a value, it takes the key away. */
export interface Edit {
  key: string;
  value?: unknown;
}

export type Values = Map<string, unknown>;
export type Changeable = Pick<Deployment, 'plugin' | 'shadows' | 'thresholds' | 'exclusion'>;
export type Version = Pick<Pinned, 'path' | 'hash' | 'sha256' | 'credential' | 'digest' | 'signedBy'>;

export const keyOf = (...parts: string[]): string =>
  parts.map((part) => (/^[\w-]+$/.test(part) ? part : JSON.stringify(part))).join('.');

export const partsOf = (key: string): string[] =>
  (key.match(/"(?:[^"\\]|\\.)*"|[^.]+/g) ?? []).map((part) => (part.startsWith('"') ? JSON.parse(part) : part));

/** The key of the plugin without which this key means nothing. */
export function ownerOf(key: string): string | undefined {
  const [kind, ref = '', setting] = partsOf(key);
  return kind === 'shadow' || (kind === 'plugin' && setting !== undefined) ? keyOf('plugin', ref) : undefined;
}

export function isVersion(key: string): boolean {
  const parts = partsOf(key);
  return parts.length === 3 && parts[0] === 'plugin' && parts[2] === 'path';
}

export function versionOf({ path, hash, sha256, credential, digest, signedBy }: Version): Version {
  return { path, hash, sha256, credential, digest, signedBy };
}

/** Whether its path means the same on every host. */
export const isNamed = ({ path }: Version): boolean => path.startsWith(BUILTIN) || path.startsWith(OCI);

export function versionsIn(edits: Edit[]): Version[] {
  return edits.flatMap(({ key, value }) => {
    if (!value) return [];
    return key.startsWith('shadow.') ? versionsIn(value as Edit[]) : isVersion(key) ? (value as Version) : [];
  });
}

const sorted = (_: string, value: unknown): unknown =>
  isTable(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

/** The same on every host for the same value, and empty for none. Hosts keep a file in different places, so it goes by its hash. */
export function digestOf({ key, value }: Edit): string {
  if (value === undefined) return '';
  const version = isVersion(key) && (value as Version);
  const meaning = version ? version[isNamed(version) ? 'path' : 'hash'] : value;
  return hash('sha256', JSON.stringify(meaning, sorted)).slice(0, 16);
}

function* leaves(value: unknown, path: string[]): Generator<[path: string[], value: unknown]> {
  const entries = isTable(value) ? Object.entries(value) : undefined;
  const isEmptyByChoice = entries?.length === 0 && path[0] === 'config' && path.length > 1;
  if (!entries || isEmptyByChoice || entries.length > MAX_TABLE.keys || path.length >= MAX_TABLE.depth)
    yield [path, value];
  else for (const [name, inner] of entries) yield* leaves(inner, [...path, name]);
}

function defaultAt([name = '', inner, setting = '']: string[]): unknown {
  if (name === 'config') return undefined;
  if (name === 'detections') return DEFAULT_DETECTION[setting];
  return inner === undefined ? DEFAULT_PLUGIN[name] : (DEFAULT_PLUGIN[name] as Table | undefined)?.[inner];
}

export function valuesOfPlugin(plugin: Pinned | undefined): Values {
  if (!plugin) return new Map();
  const { ref, path, hash, sha256, credential, digest, signedBy, ...settings } = {
    ...plugin,
    ...withoutBundledGrants(plugin),
  };
  const values: Values = new Map().set(keyOf('plugin', ref), true).set(keyOf('plugin', ref, 'path'), versionOf(plugin));
  for (const [at, value] of leaves(settings, []))
    if (value !== undefined && !isDeepStrictEqual(value, defaultAt(at))) values.set(keyOf('plugin', ref, ...at), value);
  return values;
}

const exclusionKey = (entry: ExclusionSettings): string => keyOf('exclusion', exclusionId(entry));

/** All but the shadows, which no file has. */
export function valuesOf({ thresholds, plugin, exclusion }: Changeable): Values {
  const values: Values = new Map(plugin.flatMap((one) => [...valuesOfPlugin(one)]));
  for (const [name, value] of Object.entries(thresholds))
    if (value !== DEFAULT_THRESHOLDS[name]) values.set(keyOf('thresholds', name), value);
  for (const entry of exclusion) values.set(exclusionKey(entry), entry);
  return values;
}

/** A new login for an artifact is a change by call. It is no edit of the files, so that it ends no override. */
const loginOf = ({ key, value }: Edit): unknown =>
  isVersion(key) && (value as Version | undefined)?.path.startsWith(OCI) && (value as Version).credential;

/** The edits that lead from the first to the second. */
export function difference(before: Values, after: Values): Edit[] {
  return [...new Set([...after.keys(), ...before.keys()])].flatMap((key) => {
    const [was, now] = [before, after].map((values) => ({ key, value: values.get(key) })) as [Edit, Edit];
    return digestOf(was) === digestOf(now) && isDeepStrictEqual(loginOf(was), loginOf(now)) ? [] : now;
  });
}

function unreadable(what: string): never {
  throw new CredenceError(
    'BAD_CONFIG',
    `${what} has keys of a later release, or lacks its path. Upgrade this host, or drop it`,
  );
}

function setAt(table: Table, [name = '', ...rest]: string[], value: unknown): void {
  const inner = Object.hasOwn(table, name) && isTable(table[name]) ? { ...table[name] } : {};
  if (rest.length > 0) setAt(inner, rest, value);
  // A plain assignment would not do for "__proto__".
  Object.defineProperty(table, name, {
    value: rest.length > 0 ? inner : value,
    enumerable: true,
    writable: true,
    configurable: true,
  });
}

function editedPlugin(ref: string, base: Pinned | undefined, edits: Edit[]): Pinned | undefined {
  if (edits.length === 0) return base;
  const values = valuesOfPlugin(base);
  for (const { key, value } of edits) values.set(key, value);
  if (!values.get(keyOf('plugin', ref))) return undefined;
  const table: Table = {};
  for (const [key, value] of values)
    if (value !== undefined && ownerOf(key)) setAt(table, partsOf(key).slice(2), value);
  const version = table.path as Version | undefined;
  const { value } = parseWith(pluginSchema, { ...table, ref, path: version?.path });
  return value && version ? { ...withBundledGrants(value), ...versionOf(version) } : unreadable(`plugin "${ref}"`);
}

/** What no edit touches stays the very object that it was. Edits to a plugin that is not there do nothing. */
export function edited<T extends Changeable>(base: T, edits: Edit[]): T {
  const kinds = {
    plugin: new Map<string, Edit[]>(),
    shadow: new Map<string, Edit[]>(),
    exclusion: new Map<string, Edit[]>(),
  };
  const thresholds: Table = { ...base.thresholds };
  for (const edit of edits) {
    const [kind = '', name = ''] = partsOf(edit.key);
    const byName = Object.hasOwn(kinds, kind) ? kinds[kind as keyof typeof kinds] : undefined;
    if (byName) (byName.get(name) ?? byName.set(name, []).get(name))?.push(edit);
    else if (kind === 'thresholds' && name in DEFAULT_THRESHOLDS)
      thresholds[name] = edit.value ?? DEFAULT_THRESHOLDS[name];
    else unreadable(edit.key);
  }
  const own = new Map(base.plugin.map((one) => [one.ref, one]));
  const plugin = [...new Set([...own.keys(), ...kinds.plugin.keys()])].flatMap(
    (ref) => editedPlugin(ref, own.get(ref), kinds.plugin.get(ref) ?? []) ?? [],
  );
  const shadows = plugin.flatMap((live) => {
    const [edit] = kinds.shadow.get(live.ref) ?? [];
    if (!edit) return base.shadows.filter(({ ref }) => ref === live.ref);
    return (edit.value && editedPlugin(live.ref, { ...live }, edit.value as Edit[])) || [];
  }) as Pinned[];
  const added = [...kinds.exclusion.values()].flat().flatMap(({ key, value }) => {
    if (value && !exclusion.safeParse(value).success) unreadable(key);
    return (value as ExclusionSettings | undefined) ?? [];
  });
  const kept = base.exclusion.filter((entry) => !kinds.exclusion.has(exclusionId(entry)));
  return { ...base, thresholds, plugin, shadows, exclusion: [...kept, ...added] };
}

/** The edits that a call has made. A plugin that it brings back must not get the settings that the files still give it. */
export function editsBetween(files: Changeable, before: Changeable, after: Changeable): Edit[] {
  const find = (all: Pinned[], ref: string): Pinned | undefined => all.find((one) => one.ref === ref);
  const was = valuesOf(before);
  for (const { ref } of after.plugin.filter(({ ref }) => !find(before.plugin, ref)))
    for (const [key, value] of valuesOfPlugin(find(files.plugin, ref))) if (ownerOf(key)) was.set(key, value);
  const shadows = after.plugin.flatMap((live) => {
    const shadow = find(after.shadows, live.ref);
    if (shadow === find(before.shadows, live.ref)) return [];
    return {
      key: keyOf('shadow', live.ref),
      value: shadow && difference(valuesOfPlugin(live), valuesOfPlugin(shadow)),
    };
  });
  return [...difference(was, valuesOf(after)), ...shadows];
}
