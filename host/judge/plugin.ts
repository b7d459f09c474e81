import type { Detection, Phase, PluginManifest } from '#wit/description';
import type { Level } from '#wit/log';
import type { Label, Verdict } from '#wit/types';
import type { Lists } from '../base/list.js';
import type { Logger } from '../base/logger.js';
import { after, type Maybe } from '../base/maybe.js';
import type { Platform } from '../base/platform.js';
import type { PluginSettings } from '../config/schema.js';
import type { Event } from '../request/event.js';
import type { Scope } from '../sandbox/call.js';
import type { Guest } from '../sandbox/guest.js';
import { HttpClient } from '../sandbox/http.js';
import { contained, failure, invoke, invokeTogether, type Result } from '../sandbox/invoke.js';
import type { Budget } from '../sandbox/limits.js';
import { strengthOnError } from '../sandbox/manifest.js';
import type { Pacer } from '../sandbox/pacer.js';
import { pack, takesPacked } from '../sandbox/packed.js';
import { type Keyspace, stateFunction } from '../store/scope.js';
import type { StateStore } from '../store/store.js';
import { grantedPrefixes } from './grants.js';
import { Health } from './health.js';
import { ResultCache } from './result-cache.js';

const LOG_LINES_PER_SECOND = 200;

/** What the calls to one plugin in one phase have in common. */
export interface CallContext {
  event: Event;
  phase: Phase;
  budget: Budget;
  pacer: Pacer;
  lists: Lists;
  state: StateStore;
  /** A shadow or a probe, which may read from the network and not write to it. */
  trial: boolean;
  cache: boolean;
  unpacked?: boolean;
  verdict?: Verdict;
}

/** A call to one detection. */
export interface Asked {
  index: number;
  fields: Label[];
  /** The event as this detection sees it. */
  view: Event;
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
  readonly #cache = new ResultCache();
  readonly #takesPacked: boolean;
  /** By detection: whether it can share a run, having no effects, no bytes to be passed, and so far no log. */
  readonly #shares: boolean[];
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
    this.#takesPacked = takesPacked(manifest);
    this.#shares = manifest.detections.map(
      ({ reads, capabilities: { state, http } }) =>
        this.#takesPacked && !state && http.length === 0 && !reads.includes('raw-body'),
    );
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

  /** Gives a result for each call, and never throws. */
  call(calls: readonly Asked[], context: CallContext): Maybe<Result>[] {
    const { phase } = context;
    const hasResult = phase !== 'feedback';
    const sharing: Asked[] = [];
    const looked = calls.map((asked) => {
      const key = context.cache && hasResult ? this.#cache.keyOf(phase, asked.index, asked.fields) : undefined;
      const known = this.#known(asked.index, key);
      const position =
        !known && hasResult && !context.unpacked && this.#shares[asked.index] ? sharing.push(asked) - 1 : -1;
      return { asked, key, known, position };
    });
    const together =
      sharing.length > 1 ? invokeTogether(this.#guest, phase, sharing, this.#scope(sharing, context)) : undefined;
    return looked.map(
      ({ asked, key, known, position }) =>
        known ??
        contained(() =>
          after(together, (results) =>
            after(results?.[position] ?? this.#invoke(asked, context), (result) => {
              this.#noteHealth(asked.index, result, context.event);
              if (result.pure && key) this.#cache.set(key, result);
              return result;
            }),
          ),
        ),
    );
  }

  #known(index: number, key: string | undefined): Result | undefined {
    const health = this.health[index] as Health;
    if (health.restLeft > 0) return failure(`rested after repeated failures. The last was: ${health.lastError}`, true);
    const cached = key === undefined ? undefined : this.#cache.get(index, key);
    if (cached) health.succeeded();
    return cached;
  }

  #detection({ index }: Pick<Asked, 'index'>): Detection {
    return this.manifest.detections[index] as Detection;
  }

  /** What calls with no effects may reach. A plugin is one unit of trust, so they share their lists. */
  #scope(calls: readonly Asked[], { event, budget, pacer, lists }: CallContext): Scope {
    const first = calls[0] as Asked;
    return {
      time: event.time,
      budget,
      pacer,
      client: event,
      list: (ref) =>
        calls.some((one) => this.#detection(one).reads.includes(`list:${ref}`)) ? lists.get(ref) : undefined,
      log: (level, text) => {
        this.#shares[first.index] = false;
        this.log(level, text, { detection: this.#detection(first).name, id: event.id });
      },
      rawBody: undefined,
      state: undefined,
      http: undefined,
    };
  }

  #invoke(asked: Asked, context: CallContext): Maybe<Result> {
    const { event, phase, verdict } = context;
    const { reads, capabilities } = this.#detection(asked);
    const scope = this.#scope([asked], context);
    if (reads.includes('raw-body')) scope.rawBody = asked.view.sent?.bytes;
    if (capabilities.state) scope.state = stateFunction(context.state, this.keyspace, event);
    if (capabilities.http.length > 0) scope.http = this.#http.session(capabilities.http, context.trial);
    const packed = this.#takesPacked && phase !== 'feedback' && !context.unpacked ? pack([asked]) : undefined;
    return invoke(this.#guest, { phase, index: asked.index, fields: asked.fields, verdict, packed }, scope);
  }

  #noteHealth(index: number, { error, blameless }: Result, event: Event): void {
    const health = this.health[index] as Health;
    if (error === undefined) health.succeeded();
    // At rest it would restrict every request, and so let a few clients who can make it fail shut out all others.
    else if (!blameless && strengthOnError(this.#detection({ index })) > 0) health.lastError = error;
    else if (!blameless && health.failed(error, event.ip)) {
      const [detection, seconds] = [this.#detection({ index }).name, Math.round(health.restLeft / 1000)];
      this.#log.write('warn', 'a detection that keeps failing is rested', {
        plugin: this.ref,
        detection,
        error,
        seconds,
      });
    }
  }
}
