import { stat } from 'node:fs/promises';
import type { PluginSettings } from '../config/schema.js';
import { readerOf } from '../engine/source.js';
import { watchBuildOf } from '../system/paths.js';
import type { FileWatch } from '../system/watch.js';

/** The plugin with the file of a running `credence build --watch` in place of its own, if that one is newer. */
export async function withWatchBuild(plugin: PluginSettings, files: FileWatch): Promise<PluginSettings> {
  if (plugin.sha256 || readerOf(plugin).file !== plugin.path) return plugin;
  const path = watchBuildOf(plugin.path);
  files.note(path);
  const [own, watched] = await Promise.all([plugin.path, path].map((file) => stat(file).catch(() => undefined)));
  return own && watched && watched.mtimeMs > own.mtimeMs ? { ...plugin, path } : plugin;
}
