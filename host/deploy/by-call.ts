import { CredenceError } from '../base/errors.js';
import type { Maybe } from '../base/maybe.js';
import { suggest } from '../base/suggest.js';
import type { Deployment } from '../engine/loader.js';
import { exclusionId } from '../judge/exclusions.js';
import {
  canRollBack,
  changedPlugin,
  changedThresholds,
  changeFor,
  findPlugin,
  rolledBack,
  withExclusions,
  without,
  withoutExclusion,
  withPlugin,
} from './changes.js';
import type { Fleet } from './fleet/fleet.js';
import { shortId } from './fleet/history.js';
import type { Compute, Member } from './member.js';
import { editsBetween, ownerOf } from './overrides/keys.js';
import { renewed, type State, withEdits } from './overrides/overrides.js';
import { withUndo } from './overrides/undo.js';
import { withoutRule, withRule } from './rules.js';
import type { Running } from './running.js';

/** Runs a change once those before it have ended. `what` names it in the history and the log. */
type InTurn = (what: string, work: () => Promise<void>) => Promise<void>;

/** What the admin door and a library's caller can change. Each change is kept as overrides of the files' keys. */
export class ChangesByCall {
  readonly #member: Member;
  readonly #running: Running;
  readonly #inTurn: InTurn;

  constructor(member: Member, inTurn: InTurn) {
    this.#member = member;
    this.#running = member.running;
    this.#inTurn = inTurn;
  }

  /** Replaces some of a plugin's keys, or adds the plugin. Relative paths start at `folder`. */
  put(ref: string, change: unknown, folder: string, mustExist: boolean): Promise<void> {
    return this.#edit(`swap ${ref}`, async (live) => {
      if (mustExist) findPlugin(live.plugin, ref);
      return { ...live, plugin: withPlugin(live.plugin, await changedPlugin(live, ref, change, folder)) };
    });
  }

  /** Changes single settings within a plugin's tables. */
  patch(ref: string, patch: unknown, folder: string): Promise<void> {
    return this.#edit(`change ${ref}`, async (live) => {
      const change = changeFor(findPlugin(live.plugin, ref), patch);
      return { ...live, plugin: withPlugin(live.plugin, await changedPlugin(live, ref, change, folder)) };
    });
  }

  remove(ref: string): Promise<void> {
    return this.#edit(`remove ${ref}`, (live) => {
      findPlugin(live.plugin, ref);
      return { ...live, plugin: without(live.plugin, ref), shadows: without(live.shadows, ref) };
    });
  }

  setThresholds(change: unknown): Promise<void> {
    return this.#edit('thresholds', (live) => changedThresholds(live, change));
  }

  addExclusions(change: unknown): Promise<void> {
    return this.#edit('add an exclusion', (live) => withExclusions(live, change));
  }

  removeExclusion(id: string): Promise<void> {
    return this.#edit(`remove the exclusion ${id.slice(0, 16)}`, (live) => withoutExclusion(live, id));
  }

  addRule(change: unknown): Promise<void> {
    const { name } = Object(change);
    return this.#edit(`add the rule ${typeof name === 'string' ? name.slice(0, 64) : ''}`, (live) =>
      withRule(live, change),
    );
  }

  removeRule(name: string): Promise<void> {
    return this.#edit(`remove the rule ${name.slice(0, 64)}`, (live) => withoutRule(live, name));
  }

  /** Whether the config's files hold this exclusion. */
  isInFiles(id: string): boolean {
    return this.#running.files.exclusion.some((entry) => exclusionId(entry) === id);
  }

  shadow(ref: string, change: unknown, folder: string): Promise<void> {
    return this.#edit(`shadow ${ref}`, async (live) => {
      findPlugin(live.plugin, ref);
      return { ...live, shadows: withPlugin(live.shadows, await changedPlugin(live, ref, change, folder)) };
    });
  }

  promote(ref: string): Promise<void> {
    return this.#edit(`promote ${ref}`, (live) => {
      const candidate = findPlugin(live.shadows, ref, 'shadow of the plugin');
      return { ...live, plugin: withPlugin(live.plugin, candidate), shadows: without(live.shadows, ref) };
    });
  }

  /** Drops the plugin's shadow if it has one, and otherwise takes back its last change. */
  rollback(ref: string): Promise<void> {
    const what = `roll back ${ref}`;
    return this.#inTurn(what, async () => {
      let wasShadow = false;
      const edit = this.#editing((live) => {
        wasShadow = live.shadows.some((shadow) => shadow.ref === ref);
        return wasShadow ? { ...live, shadows: without(live.shadows, ref) } : rolledBack(live, this.#running.undo, ref);
      });
      // A second call, such as a retry, must not bring back the version that was just left.
      await this.#member.change(what, async (context) => {
        const state = await edit(context);
        return wasShadow
          ? state
          : { ...state, undo: Object.fromEntries(Object.entries(state.undo).filter(([own]) => own !== ref)) };
      });
      if (!wasShadow) delete this.#running.memory.reloaded[ref];
    });
  }

  canRollBack(ref: string): boolean {
    return canRollBack(this.#running.loaded.live, this.#running.undo, ref);
  }

  /** Ends the override of a key, so that the files' value holds. A plugin's key stands for all of its settings too. */
  drop(key: string): Promise<void> {
    return this.#replace(`drop the override of ${key.slice(0, 200)}`, async () => {
      const { overrides } = this.#running.state;
      const kept = overrides.filter((one) => one.key !== key && ownerOf(one.key) !== key);
      if (kept.length < overrides.length) return kept;
      const keys = overrides.map((one) => one.key);
      throw new CredenceError('BAD_ARGUMENT', `there is no override of "${key}". ${suggest(key, keys)}`);
    });
  }

  /** Goes back to how things were after a change, as a new change. 0 is the files alone. */
  async restore(number: number): Promise<void> {
    const fleet = this.#history();
    const what = number === 0 ? 'go back to the files' : `go back to change ${number}`;
    return this.#replace(what, async () => (await fleet.stateAt(number, this.#running.files)).overrides, true);
  }

  /** Settles a meeting of two histories. If the other is taken, that is a new change in this one. */
  async choose(id: string, isTaken: boolean): Promise<void> {
    const fleet = this.#history();
    const line = (await fleet.journal.readOthers()).find((other) => shortId(other) === id);
    if (!line)
      throw new CredenceError('BAD_ARGUMENT', 'there is no other history with that id. `credence status` lists them');
    if (isTaken)
      await this.#replace(
        `take the history ${id}`,
        async () => (await fleet.stateOf([line], this.#running.files)).overrides,
        true,
      );
    await fleet.journal.dropOther(id);
  }

  #history(): Fleet {
    if (this.#member.fleet) return this.#member.fleet;
    throw new CredenceError('BAD_ARGUMENT', 'there is no history. Set admin.persist = true');
  }

  /** Only the keys in which the result differs are stored. */
  #editing(compute: (live: Deployment) => Maybe<Deployment>): Compute {
    return async ({ number, hosts }) => {
      const { files, state, undo } = this.#running;
      const before = this.#running.intended();
      const after = await compute(before);
      await this.#member.fleet?.keep(after);
      return {
        overrides: withEdits(state.overrides, editsBetween(files, before, after), await hosts(), number),
        undo: withUndo(undo, before, after),
      };
    };
  }

  #edit(what: string, compute: (live: Deployment) => Maybe<Deployment>): Promise<void> {
    return this.#inTurn(what, () => this.#member.change(what, this.#editing(compute)));
  }

  #replace(what: string, get: () => Promise<State['overrides']>, isWhole: boolean = false): Promise<void> {
    const running = this.#running;
    const compute: Compute = async ({ number }) => {
      const overrides = renewed(await get(), running.state.overrides, number);
      return { overrides, undo: withUndo(running.undo, running.intended(), running.intended(overrides)) };
    };
    return this.#inTurn(what, () => this.#member.change(what, compute, isWhole));
  }
}
