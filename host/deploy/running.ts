import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Watched } from '../alerts/alerts.js';
import type { Logger } from '../base/logger.js';
import type { Maybe } from '../base/maybe.js';
import { BUILTIN } from '../config/builtins.js';
import { crossCheck } from '../config/checks.js';
import { refuse } from '../config/load.js';
import { OCI } from '../config/reference.js';
import { type Deployment, type Pinned, pin } from '../engine/loader.js';
import type { PluginStatus } from '../judge/status-types.js';
import { Backoff } from './backoff.js';
import type { Memory } from './fleet/entry.js';
import type { Fleet } from './fleet/fleet.js';
import { edited, versionOf } from './overrides/keys.js';
import { applying, digestsOf, NO_CHANGES, nameOf, type Override, type State, seenWith } from './overrides/overrides.js';
import { type Loaded, loadWhatApplies } from './overrides/set-aside.js';
import { undoOf } from './overrides/undo.js';

/** One engine, or all the workers' engines. */
export interface Target extends Omit<Watched, 'name'> {
  stage(deployment: Deployment): Promise<void>;
  commit(): Maybe<void>;
  plugins(): Maybe<PluginStatus[]>;
}

/** What this host runs: its files, under those of the overrides that apply to them and load. */
export class Running {
  files: Deployment;
  state: State = NO_CHANGES;
  loaded: Loaded;
  memory: Memory = { seen: {}, reloaded: {} };
  readonly retry: Backoff = new Backoff();
  readonly target: Target;
  readonly #fleet: Fleet | undefined;
  readonly #log: Logger;

  constructor(files: Deployment, target: Target, fleet: Fleet | undefined, log: Logger) {
    this.files = files;
    this.loaded = { live: files, standing: [], setAside: [] };
    this.target = target;
    this.#fleet = fleet;
    this.#log = log;
  }

  /** A reload can be rolled back too, until the plugin's next change by call. */
  get undo(): State['undo'] {
    return { ...this.state.undo, ...this.memory.reloaded };
  }

  /** The overrides that these files call for, but for those that an edit here has ended. */
  wanted(overrides: Override[] = this.state.overrides, files: Deployment = this.files): Override[] {
    const seen = seenWith(this.memory.seen, overrides, digestsOf(files));
    return applying(overrides, digestsOf(files)).filter((one) => !seen[nameOf(one)]?.isLeft);
  }

  /** What would run if all of those loaded. A call starts from this, so that it can mend what is set aside. */
  intended(overrides: Override[] = this.state.overrides): Deployment {
    try {
      return edited(this.files, this.wanted(overrides));
    } catch {
      return this.loaded.live;
    }
  }

  /** Stages what can apply, and sets the rest aside. */
  load(files: Deployment, { overrides }: State): Promise<Loaded> {
    return loadWhatApplies(this.wanted(overrides, files), {
      stage: (some) => this.#stage(files, some),
      before: async (number) => {
        const state = await this.#fleet?.stateAt(number - 1, files).catch(() => undefined);
        return applying(state?.overrides ?? [], digestsOf(files));
      },
    });
  }

  /** For a call: throws unless all that it changes loads, beside all that stands now. */
  async loadStrictly(state: State): Promise<Loaded> {
    const [before, standing] = [
      new Set(this.wanted().map(nameOf)),
      new Map(this.loaded.standing.map((one) => [one.key, one])),
    ];
    const wanted = this.wanted(state.overrides);
    const some = wanted.flatMap((one) => (before.has(nameOf(one)) ? (standing.get(one.key) ?? []) : one));
    const live = await this.#stage(this.files, some);
    return isDeepStrictEqual(some, wanted) ? { live, standing: wanted, setAside: [] } : this.load(this.files, state);
  }

  /** Switches to what was staged last. */
  async commit(files: Deployment, state: State, loaded: Loaded): Promise<void> {
    await this.target.commit();
    const undo = files === this.files ? {} : undoOf(this.loaded.live, loaded.live);
    this.note(files, state, loaded);
    Object.assign(this.memory.reloaded, undo);
    const said = hash('sha256', JSON.stringify([...digestsOf(files)].sort()));
    if (said !== this.memory.files?.hash) this.memory.files = { hash: said, since: Date.now() };
    this.files = files;
  }

  /** Takes a state as the current one. By itself, this is for one that runs the same as the last. */
  note(files: Deployment, state: State, loaded: Loaded): void {
    const isNew = (one: object): boolean => !this.loaded.setAside.some((old) => isDeepStrictEqual(old, one));
    for (const one of loaded.setAside.filter(isNew))
      this.#log.write('error', 'a change cannot apply here and is set aside, and the others stand', one);
    if (loaded.setAside.length > 0) this.retry.failed(!loaded.setAside.some(isNew));
    const isUnchanged = ([ref]: [string, unknown]): boolean =>
      JSON.stringify(state.undo[ref]) === JSON.stringify(this.state.undo[ref]);
    this.memory = {
      ...this.memory,
      seen: seenWith(this.memory.seen, state.overrides, digestsOf(files)),
      reloaded: Object.fromEntries(Object.entries(this.memory.reloaded).filter(isUnchanged)),
    };
    this.state = state;
    this.loaded = loaded;
  }

  async #stage(files: Deployment, overrides: Override[]): Promise<Deployment> {
    const wanted = edited(files, overrides);
    const obtained = (all: Pinned[]): Promise<Pinned[]> => Promise.all(all.map((one) => this.#obtain(one, files)));
    const [plugin, shadows] = await Promise.all([obtained(wanted.plugin), obtained(wanted.shadows)]);
    const live = { ...wanted, plugin, shadows };
    refuse([...crossCheck(live)]);
    refuse([...crossCheck({ ...live, plugin: shadows, preset: [], resource: [] })]);
    await this.target.stage(live);
    return live;
  }

  /** Gets and translates a version that the files do not give. */
  async #obtain(plugin: Pinned, files: Deployment): Promise<Pinned> {
    if (files.plugin.includes(plugin)) return plugin;
    const isArtifact = plugin.path.startsWith(OCI);
    // A bundled plugin is this release's, and a signature is checked again when the key is another.
    if (plugin.path.startsWith(BUILTIN) || (isArtifact && plugin.public_key && plugin.signedBy !== plugin.public_key))
      return pin(plugin, files);
    if (!this.#fleet) return plugin;
    const same = files.plugin.filter((one) => one.hash === plugin.hash);
    const own = same.find(({ ref }) => ref === plugin.ref) ?? same[0];
    const version = own ? versionOf(own) : { path: await this.#fleet.fetch(plugin, files), credential: undefined };
    return isArtifact ? plugin : { ...plugin, ...version };
  }
}
