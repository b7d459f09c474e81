import type { PluginManifest } from '#wit/description';
import type { List } from '../../base/list.js';
import type { PluginSettings, Settings } from '../../config/schema.js';
import type { Compiled } from '../../sandbox/compiled.js';
import type { Snapshot } from '../../sandbox/instance.js';

/** What `credence pack` writes, once its files are loaded. */
export interface Pack {
  settings: Settings;
  plugins: {
    settings: PluginSettings & { hash: string };
    compiled: Compiled;
    /** Absent if it must run `init` where it is deployed. */
    started?: { manifest: PluginManifest; snapshot: Snapshot };
  }[];
  lists: [ref: string, List][];
  bridge: WebAssembly.Module;
  /** jco's bindings, by the name that stands in `compiled.bindings`. */
  bindings: Record<string, (globals: Record<string, unknown>) => unknown>;
}

/** A file's content by its name: a module for `.wasm`, and bytes for `.bin`. */
export type Files = Record<string, WebAssembly.Module | Uint8Array>;
