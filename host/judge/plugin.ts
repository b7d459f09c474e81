import type { Detection, PluginManifest } from '#wit/description';
import type { Level } from '#wit/log';
import type { Logger } from '../base/logger.js';
import type { Platform } from '../base/platform.js';
import type { PluginSettings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import type { Guest } from '../sandbox/guest.js';
import { HttpClient } from '../sandbox/http.js';
import { strengthOnError } from '../sandbox/manifest.js';
import { type Packer, packerFor } from '../sandbox/packed.js';
import type { Result } from '../sandbox/result.js';
import type { Keyspace } from '../store/scope.js';
import { grantedPrefixes } from './grants.js';
import { Health } from './health.js';
import { ResultCache } from './result-cache.js';

const LOG_LINES_PER_SECOND = 200;

/** One loaded version of a plugin. Weights and other tuning are not part of it, and change without a load. */
export class Plugin {
  readonly ref: string;
  readonly sha256: string;
  readonly manifest: PluginManifest;
  readonly keyspace: Keyspace;
  readonly platform: Platform;
  readonly guest: Guest;
  readonly http: HttpClient;
  readonly cache: ResultCache = new ResultCache();
  /** Undefined if it takes no packed calls. */
  readonly pack: Packer | undefined;
  /** By detection: whether it can share a run, having no effects, no bytes to be passed, and so far no log. */
  readonly shares: boolean[];
  readonly health: Health[];
  readonly #log: Logger;
  #logWindow = { second: 0, lines: 0 };

  constructor(
    settings: PluginSettings,
    sha256: string,
    guest: Guest,
    manifest: PluginManifest,
    log: Logger,
    platform: Platform,
  ) {
    this.ref = settings.ref;
    this.sha256 = sha256;
    this.manifest = manifest;
    this.platform = platform;
    this.keyspace = {
      ref: settings.ref,
      prefixes: grantedPrefixes(settings.permissions),
      quota: settings.limits.state_mb * 2 ** 20,
      sha256: platform.sha256,
    };
    this.guest = guest;
    this.http = new HttpClient(settings.limits, platform.fetch);
    this.pack = packerFor(manifest);
    this.shares = manifest.detections.map(
      ({ reads, capabilities: { state, http } }) => !state && http.length === 0 && !reads.includes('raw-body'),
    );
    this.health = manifest.detections.map(() => new Health());
    this.#log = log;
  }

  /** Writes a line for the plugin, unless it has used up this second's share of the log. */
  log(level: Level, text: string, details: object = {}): void {
    const second = Math.floor(performance.now() / 1000);
    if (this.#logWindow.second !== second) this.#logWindow = { second, lines: 0 };
    if (++this.#logWindow.lines <= LOG_LINES_PER_SECOND)
      this.#log.write(level, 'plugin', { plugin: this.ref, ...details, text });
  }

  /** Forgets the calls so far. */
  reset(): void {
    this.guest.reset();
    for (const health of this.health) health.succeeded();
  }

  noteHealth(index: number, { error, blameless }: Result, event: Event): void {
    const health = this.health[index] as Health;
    if (error === undefined) return void health.succeeded();
    if (blameless) return;
    const detection = this.manifest.detections[index] as Detection;
    // At rest it would restrict every request, and so let a few clients who can make it fail shut out all others.
    if (strengthOnError(detection) > 0) health.lastError = error;
    else if (health.failed(error, event.ip)) {
      const [plugin, seconds] = [this.ref, Math.round(health.restLeft / 1000)];
      const details = { plugin, detection: detection.name, error, seconds };
      this.#log.write('warn', 'a detection that keeps failing is rested', details);
    }
  }
}
