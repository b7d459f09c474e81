import type { PluginSettings } from './schema.js';

export const BUILTIN = 'builtin:';

/** The bundled plugins, each with the grants that it needs. None comes with HTTP. */
export const BUILTINS: Readonly<Record<string, Partial<PluginSettings['permissions']>>> = {
  web: { read: ['body', 'header:cookie', 'list:*'] },
  traffic: { state: true, read: ['list:*'] },
  account: { state: ['list:'] },
  payment: { state: true },
  domain: { state: true, read: ['list:popular'] },
  agent: { state: true },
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
