import { resolve } from 'node:path';
import { CredenceError, messageOf } from '../base/errors.js';
import { decodeFile } from '../base/text.js';
import { readBounded } from '../system/files.js';
import { foldAdditions, withAdditionsInMind } from './additions.js';
import { BUILTIN, withBundledGrants } from './builtins.js';
import { crossCheck } from './checks.js';
import { isTable, type Merged, merge, placeIn, readDocuments } from './documents.js';
import { installedComponent, NPM } from './installed.js';
import { type Path, showPath } from './locate.js';
import { type Problem, parseWith } from './problems.js';
import { readPublicKey } from './public-key.js';
import { type Config, type PluginSettings, type Settings, schema } from './schema.js';

const MAX_PROBLEMS_SHOWN = 20;
const MAX_PAGE_MIB = 0.25;
/** Keys that hold a path, wherever they stand outside a plugin's own `config`. So does each key of `tls`. */
const PATH_KEYS = new Set(['path', 'file', 'page', 'ca']);

export function refuse(problems: Problem[], describe: (path: Path) => string = showPath): void {
  if (problems.length === 0) return;
  const lines = problems.slice(0, MAX_PROBLEMS_SHOWN).map(({ path, message }) => `${describe(path)} ${message}`.trim());
  throw new CredenceError('BAD_CONFIG', lines.join('\n'));
}

function resolvePath(folder: string, path: string): string {
  return path.startsWith(BUILTIN) || path.includes('://') ? path : resolve(folder, path);
}

function resolvePaths(value: unknown, path: Path, folderOf: (path: Path) => string): void {
  if (typeof value !== 'object' || value === null) return;
  for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    if (key === 'config' || key === 'labels') continue;
    if (typeof inner !== 'string') resolvePaths(inner, [...path, key], folderOf);
    else if (PATH_KEYS.has(key as string) || path.at(-1) === 'tls' || path.at(-1) === 'path')
      Reflect.set(value, key, resolvePath(folderOf([...path, key]), inner));
  }
}

/** Replaces an `npm:` path by the package's file, and a public key's file by the key. */
async function findSource(plugin: PluginSettings, folder: string, onFile?: (file: string) => void): Promise<Problem[]> {
  try {
    if (plugin.path.startsWith(NPM)) plugin.path = installedComponent(plugin.path, folder);
  } catch (error) {
    return [{ path: ['path'], message: messageOf(error) }];
  }
  try {
    if (plugin.public_key) plugin.public_key = await readPublicKey(plugin.public_key, folder, onFile);
  } catch (error) {
    return [{ path: ['public_key'], message: `cannot be read: ${messageOf(error)}` }];
  }
  return [];
}

/** Completes a plugin entry that came from outside the config file. */
export async function resolvePlugin(plugin: PluginSettings, folder: string): Promise<PluginSettings> {
  refuse(await findSource(plugin, folder));
  resolvePaths(plugin, [], () => folder);
  return withBundledGrants(plugin);
}

/** Reads and checks a TOML file or the object form. `onFile` hears of each file before it is read. */
export async function loadConfig(source: string | Config, onFile?: (file: string) => void): Promise<Settings> {
  if (typeof source !== 'string' && !isTable(source)) {
    throw new CredenceError('BAD_CONFIG', 'a config must be the path of a TOML file, or an object');
  }
  const documents = await readDocuments(source, onFile);
  const merged = merge(documents);
  const { table } = merged;
  const folded = Array.isArray(table.plugin)
    ? foldAdditions(table.plugin, (index) => merged.origin(['plugin', index]).document)
    : undefined;
  if (folded) table.plugin = folded.plugins;
  const origin: Merged['origin'] = (path) =>
    merged.origin(
      path[0] === 'plugin' && folded && path.length > 1
        ? path.with(1, folded.indices[path[1] as number] as number)
        : path,
    );
  const describe = (whole: Path): string => {
    const { document, path } = origin(whole);
    return `${placeIn(document, path)}: ${showPath(path)}`;
  };
  const { value, problems } = parseWith(schema, table);
  refuse(problems.map(withAdditionsInMind), describe);

  const parsed = value as NonNullable<typeof value>;
  for (const [index, plugin] of parsed.plugin.entries()) {
    const at = ['plugin', index];
    refuse(await findSource(plugin, origin(at).document.folder, onFile), (path) => describe([...at, ...path]));
  }
  resolvePaths(parsed, [], (path) => origin(path).document.folder);
  const at = (whole: Path): string => {
    const { document, path } = origin(whole);
    return placeIn(document, path);
  };
  const declaredAt = [
    ...parsed.plugin.map(({ ref }, index) => [ref, at(['plugin', index])]),
    ...parsed.exclusion.flatMap(({ detections }, index) => {
      const line = at(['exclusion', index, 'detections']);
      return detections.map((pattern) => [`exclusion ${pattern}`, line]);
    }),
  ];
  const settings: Settings = {
    ...parsed,
    plugin: parsed.plugin.map(withBundledGrants),
    folder: origin([]).document.folder,
    files: documents.flatMap((document) => document.file ?? []),
    declaredAt: Object.fromEntries(declaredAt),
    setAside: folded?.setAside ?? [],
  };
  refuse([...crossCheck(settings)], describe);
  const { page } = settings.answers;
  if (page === undefined) return settings;
  onFile?.(page);
  try {
    settings.page = decodeFile(await readBounded(page, MAX_PAGE_MIB));
  } catch (error) {
    refuse([{ path: ['answers', 'page'], message: `cannot be read: ${messageOf(error)}` }], describe);
  }
  return settings;
}
