import { LRUCache } from 'lru-cache';
import type { Detection, Phase, PluginManifest } from '#wit/description';
import type { Level } from '#wit/log';
import type { Label, Verdict } from '#wit/types';
import type { Lists } from '../base/list.js';
import type { Logger } from '../base/logger.js';
import { after, type Maybe } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { PluginSettings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import type { Guest } from '../sandbox/guest.js';
import { HttpClient } from '../sandbox/http.js';
import { failure, invoke, type Result } from '../sandbox/invoke.js';
import type { Budget } from '../sandbox/limits.js';
import type { Pacer } from '../sandbox/pacer.js';
import { type Keyspace, stateFunction } from '../store/scope.js';
import type { StateStore } from '../store/store.js';
import { grantedPrefixes } from './grants.js';
import { Health } from './health.js';

const CACHE_BYTES = 4 << 20;
const MAX_CACHE_KEY = 4096;
const LOG_LINES_PER_SECOND = 200;

/** Everything about a call that is not its fields. */
export interface CallContext {
  event: Event;
  /** The event as this detection sees it. */
  view: Event;
  phase: Phase;
  budget: Budget;
  pacer: Pacer;
  lists: Lists;
  state: StateStore;
  /** A shadow or a probe, which may read from the network and not write to it. */
  trial: boolean;
  cache: boolean;
  verdict?: Verdict;
}

/** Lengths go in front, so no two inputs have the same key. */
function cacheKey(phase: Phase, index: number, fields: Label[]): string {
  let key = `${phase}${index}`;
  for (const [name, value] of fields) key += `|${name.length}|${value.length}|${name}${value}`;
  return key;
}

function sizeOf({ tags, labels, evidence = [] }: Result, key: string): number {
  return (
    256 +
    2 *
      [key, ...tags, ...labels.flat(), ...evidence.flatMap(Object.values)]
        .map(String)
        .reduce((sum, text) => sum + text.length + 16, 0)
  );
}

/** One loaded version of a plugin. Weights and other tuning are not part of it, and change without a load. */
export class Plugin {
  readonly ref: string;
  readonly sha256: string;
  readonly manifest: PluginManifest;
  readonly keyspace: Keyspace;
  readonly platform: Platform;
  readonly health: Health[];
  readonly loadedAt: number = Date.now();
  readonly #guest: Guest;
  readonly #http: HttpClient;
  readonly #log: Logger;
  readonly #cache = new LRUCache<string, Result>({ maxSize: CACHE_BYTES, sizeCalculation: sizeOf });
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
    this.health = manifest.detections.map(() => new Health());
    this.#guest = guest;
    this.#http = new HttpClient(settings.limits, platform.fetch);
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
    this.#guest.reset();
    for (const health of this.health) health.succeeded();
  }

  call(index: number, fields: Label[], context: CallContext): Maybe<Result> {
    const { event, phase, trial } = context;
    const health = this.health[index] as Health;
    if (health.restLeft > 0) return failure(`rested after repeated failures. The last was: ${health.lastError}`, true);
    const key = context.cache && phase !== 'feedback' ? cacheKey(phase, index, fields) : '';
    const cacheable = key.length > 0 && key.length <= MAX_CACHE_KEY;
    const cached = cacheable && this.#cache.get(key);
    if (cached) {
      health.succeeded();
      return cached;
    }

    const { name, reads, capabilities } = this.manifest.detections[index] as Detection;
    const scope = {
      time: event.time,
      budget: context.budget,
      pacer: context.pacer,
      client: event,
      list: (ref: string) => (reads.includes(`list:${ref}`) ? context.lists.get(ref) : undefined),
      rawBody: reads.includes('raw-body') ? context.view.sent?.bytes : undefined,
      log: (level: Level, text: string) => this.log(level, text, { detection: name, id: event.id }),
      state: capabilities.state && stateFunction(context.state, this.keyspace, event),
      http: capabilities.http.length > 0 ? this.#http.session(capabilities.http, trial) : undefined,
    };
    return after(invoke(this.#guest, { phase, index, fields, verdict: context.verdict }, scope), (result) => {
      if (result.error === undefined) health.succeeded();
      else if (!result.blameless && health.failed(result.error, event.ip)) {
        const details = {
          plugin: this.ref,
          detection: name,
          error: result.error,
          seconds: Math.round(health.restLeft / 1000),
        };
        this.#log.write('warn', 'a detection that keeps failing is rested', details);
      }
      if (result.pure && cacheable) this.#cache.set(key, result);
      return result;
    });
  }
}
