import type { ExclusionSettings, PluginSettings } from './schema.js';

export const BUILTIN = 'builtin:';
export const RULES = `${BUILTIN}rules`;

/** The bundled plugins, each with the grants that it needs. None comes with HTTP. */
export const BUILTINS: Readonly<Record<string, Partial<PluginSettings['permissions']>>> = {
  web: { read: ['body', 'header:cookie', 'list:*'] },
  traffic: { state: true, read: ['list:*', 'credentials'] },
  account: { state: ['list:'] },
  payment: { state: true },
  domain: { state: true, read: ['list:popular'] },
  agent: { state: true },
  rules: { read: ['body', 'header:cookie', 'list:*'] },
  leaks: { read: ['response-body'] },
};

/** A plugin's own grants, and those that come with it if it is bundled. */
export function withBundledGrants(plugin: PluginSettings): PluginSettings {
  const bundled = plugin.path.startsWith(BUILTIN) && BUILTINS[plugin.path.slice(BUILTIN.length)];
  if (!bundled) return plugin;
  const { read, state } = plugin.permissions;
  const prefixes = [bundled.state, state].flatMap((granted) => (Array.isArray(granted) ? granted : []));
  const permissions = {
    ...plugin.permissions,
    read: [...new Set([...(bundled.read ?? []), ...read])],
    state: bundled.state || state ? [...new Set(prefixes)] : undefined,
  };
  return { ...plugin, permissions };
}

/** As the files would give it. */
export function withoutBundledGrants(plugin: PluginSettings): PluginSettings {
  const bundled = plugin.path.startsWith(BUILTIN) && BUILTINS[plugin.path.slice(BUILTIN.length)];
  if (!bundled) return plugin;
  const besides = (all: string[], given: unknown): string[] =>
    all.filter((one) => !(Array.isArray(given) && given.includes(one)));
  const { read, state } = plugin.permissions;
  const prefixes = Array.isArray(state) ? besides(state, bundled.state) : [];
  const own = prefixes.length > 0 ? prefixes : bundled.state ? undefined : state;
  return { ...plugin, permissions: { ...plugin.permissions, read: besides(read, bundled.read), state: own } };
}

/**
 * The scripts of an uploaded manifest are command lines by design. A sender picks the method and the file's name, so
 * those excuse nothing by themselves: every other field is inspected, and these are too, for all but commands and paths.
 */
export function bundledExclusions({ ref, path }: PluginSettings): ExclusionSettings[] {
  if (path !== `${BUILTIN}web`) return [];
  const detections = ['shell', 'windows', 'node', 'php', 'traversal'].map((name) => `${ref}/${name}`);
  const manifests = { 'package.json': 'scripts', 'composer.json': 'scripts', 'deno.json': 'tasks' };
  return Object.entries(manifests).map(([name, key]) => ({
    detections,
    fields: [`body:${key}.*`],
    routes: [`/{*folder}/${name}`],
    methods: ['PUT'],
  }));
}
