// The library's public types. They refer to no internal class, so that users need no more than Node's own types.
import type { Config, PluginConfig } from './config/schema.js';
import type { ExclusionStatus, ListStatus, PluginStatus } from './judge/status-types.js';
import type { Verdict } from './judge/types.js';
import type { LogDestination } from './record/log.js';
import type { EventInput } from './request/types.js';

export interface HostOptions {
  /** Reloads when the config file, an include or a plugin's file changes. Off by default. */
  watch?: boolean;
  /** Takes the log, a line of JSON at a time, and then gets a line for each verdict too. The default is stderr. */
  log?: LogDestination;
}

/** A component's path, or any keys of its `[[plugin]]` entry. Relative paths start at the working folder. */
export type PluginChange = string | Partial<Omit<PluginConfig, 'ref'>>;

/** Each change either takes effect whole, or rejects and changes nothing. */
export interface Host {
  evaluate(event: EventInput): Promise<Verdict>;
  /**
   * Tells the plugins what came of a recorded verdict: `success`, `failure`, `fraud`, `chargeback`,
   * `chargeback-reversed` or
   * `legitimate`. Resolves to false if the record does not hold that id. In a replay, give the `time` at which it happened.
   */
  report(id: string, kind: string, options?: { time?: number | Date }): Promise<boolean>;
  /** Replaces a plugin, or changes its settings. */
  swap(ref: string, change: PluginChange): Promise<void>;
  /** Applies what has changed in the config: the one it was created with, or the one given. */
  reload(config?: string | Config): Promise<void>;
  /** Runs a candidate beside the live plugin, with no say in verdicts. `plugins` shows how they differ. */
  shadow(ref: string, change: PluginChange): Promise<void>;
  /** Makes a plugin's shadow the live version. */
  promote(ref: string): Promise<void>;
  /** Drops a plugin's shadow, or if it has none, undoes the plugin's last change. */
  rollback(ref: string): Promise<void>;
  plugins(): PluginStatus[];
  /** The exclusions, each with how often it was used. */
  exclusions(): ExclusionStatus[];
  /** Each `[[list]]`: its size, its bad lines, and whether its last refresh failed. */
  lists(): ListStatus[];
  /** Waits for feedback and pending writes, and closes the store. */
  close(): Promise<void>;
}
