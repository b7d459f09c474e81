import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { CredenceError, messageOf } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { clip } from '../base/text.js';
import type { Deployment } from '../engine/loader.js';
import { hashesOf } from './changes.js';
import type { Fleet } from './fleet/fleet.js';
import { type Head, type Line, type Mark, markOf, numberOf, shortId } from './fleet/history.js';
import { filesOfOthers, type HostFiles, listHosts, reportedPlugins, sealedFiles } from './fleet/hosts.js';
import type { Change, FleetStatus, HostReport } from './fleet/types.js';
import {
  applying,
  type Digests,
  digestsOf,
  nameOf,
  type Override,
  outlived,
  type State,
} from './overrides/overrides.js';
import type { Loaded } from './overrides/set-aside.js';
import type { Running } from './running.js';

/** How often a change is worked out anew because another host's came first. */
const MAX_ATTEMPTS = 5;
/** After an outage of the store, hosts need a moment to report again. */
const PATIENCE_MS = 5000;
const MAX_REPORTED = 20;

/** Works out the state after a change. `hosts` gives the running hosts' files, from the oldest to the newest. */
export type Compute = (context: { number: number; hosts(): Promise<Digests[]> }) => Promise<State>;

const changeOf = ({ number, time, host, what, plugins }: Line): Change => ({ number, time, host, what, plugins });

/** Moves this host from one state to the next, in step with its fleet. Without `admin.persist` it is a fleet of one. */
export class Member {
  readonly swaps = { ok: 0, failed: 0 };
  /** What other hosts call this one. */
  name: string = `${hostname()} (process ${process.pid})`;
  /** False until it has read the stored changes. */
  isReady: boolean = true;
  /** Why the last reload was refused, until one succeeds. */
  refusedFiles: string | undefined;
  onReady: (() => void) | undefined;
  readonly running: Running;
  readonly fleet: Fleet | undefined;
  readonly #id: string = randomUUID();
  readonly #log: Logger;
  #unstoredChanges: number = 0;
  /** Since when no running host has needed each of these overrides. */
  #unneeded = new Map<string, number>();
  #announced: Promise<unknown> = Promise.resolve();
  #hasLeft: boolean = false;

  constructor(running: Running, fleet: Fleet | undefined, log: Logger) {
    this.running = running;
    this.fleet = fleet;
    this.#log = log;
  }

  async start(): Promise<void> {
    const { running } = this;
    const {
      mark,
      state = running.state,
      memory = running.memory,
      isKnown = true,
    } = (await this.fleet?.start(running.files)) ?? {};
    Object.assign(running, { state, memory });
    await running.commit(running.files, state, await running.load(running.files, state));
    this.isReady = isKnown;
    if (isKnown) return this.#settle(mark);
    if (this.fleet && mark) this.fleet.applied = mark;
    this.#log.write('error', 'this host is not ready, since it cannot read the stored changes');
  }

  /** Reads the store, and gives whether `catchUp` has work to do. */
  async isBehind(): Promise<boolean> {
    const { fleet, running } = this;
    if (!fleet) return false;
    const head = await fleet.read();
    return (
      fleet.isDue(head) ||
      (fleet.isAt(head) && (!this.isReady || (running.loaded.setAside.length > 0 && running.retry.isDue)))
    );
  }

  /** Takes up the newest change, or tries again what is set aside. */
  async catchUp(): Promise<void> {
    const fleet = this.fleet as Fleet;
    const { head } = fleet.journal;
    await this.#moveTo(head).catch((error) => {
      fleet.fail(markOf(head), error);
      this.running.retry.failed(true);
    });
    await this.announce();
  }

  async reload(files: Deployment): Promise<void> {
    const { running } = this;
    await this.endOverrides('at once');
    await this.#switch('reload', files, running.state, await running.load(files, running.state));
    this.refusedFiles = undefined;
    // Of two hosts that reload together, the second to report then sees that both have.
    await this.announce();
    await this.endOverrides('at once');
  }

  /** Makes a change by call, on top of the newest. One that is whole needs no earlier change to be readable. */
  async change(what: string, compute: Compute, isWhole: boolean = false): Promise<void> {
    const { fleet, running } = this;
    const hosts = async (): Promise<Digests[]> => (await this.#hosts()).flatMap((host) => (host ? [host.digests] : []));
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const head = await fleet?.read();
      if (head && !fleet?.isAt(head)) await this.#moveTo(head).catch((error) => isWhole || Promise.reject(error));
      const state = await compute({ number: head ? numberOf(head) + 1 : ++this.#unstoredChanges, hosts });
      const loaded = await running.loadStrictly(state);
      const mark = head && (await fleet?.publish(head, { what, host: this.name }, running.files, state, loaded.live));
      if (head && !mark) continue;
      await this.#switch(what, running.files, state, loaded, mark);
      return void this.announce();
    }
    throw new CredenceError('BAD_ARGUMENT', 'other hosts kept making changes first. Try again');
  }

  /** Takes the overrides of edited keys out of the store. It never rejects: a later turn tries again. */
  async endOverrides(when: 'at once' | 'patiently'): Promise<void> {
    const { fleet, running } = this;
    try {
      if (running.wanted().length === running.state.overrides.length || fleet?.problem)
        return void this.#unneeded.clear();
      const head = await fleet?.read();
      if (head && !fleet?.isAt(head)) await this.#moveTo(head);
      const ended = await this.#ended(when);
      if (ended.length === 0) return;
      const state = { ...running.state, overrides: running.state.overrides.filter((one) => !ended.includes(one)) };
      const keys = ended.map(({ key }) => key);
      const what = clip(`an edit of the files ends ${keys.join(', ')}`, 300);
      const mark =
        head && (await fleet?.publish(head, { what, host: this.name }, running.files, state, running.loaded.live));
      if (head && !mark) return;
      this.#log.write('info', 'an edit of the files has ended these overrides', { keys, number: mark?.number });
      await this.#take(what, state, mark);
      await this.announce();
    } catch {
      this.#unneeded.clear();
    }
  }

  /** In turn, so that an older report never replaces a newer one. It never rejects. */
  announce(): Promise<unknown> {
    const { fleet } = this;
    if (!fleet) return this.#announced;
    const send = async (): Promise<void> => {
      const report = { ...(await this.#report()), files: sealedFiles(fleet.shared.key, this.#ownFiles) };
      if (!this.#hasLeft) await fleet.shared.store.announce(this.#id, JSON.stringify(report));
    };
    this.#announced = this.#announced.then(send).catch(() => {});
    return this.#announced;
  }

  async leave(): Promise<void> {
    this.#hasLeft = true;
    await this.fleet?.shared.store.announce(this.#id).catch(() => {});
  }

  async status(): Promise<FleetStatus> {
    const { fleet } = this;
    const own = await this.#report();
    const alone = (error: unknown): ReturnType<typeof listHosts> => listHosts({ ...own, problem: messageOf(error) });
    const [hosts, others = []] = await Promise.all([
      listHosts(own, fleet?.shared.store).catch(alone),
      fleet?.journal.readOthers().catch(() => fleet.journal.others),
    ]);
    const history = fleet?.journal.head.lines.map(changeOf) ?? [];
    const otherHistories = others.map((line) => ({ id: shortId(line), ...changeOf(line) }));
    return { persist: fleet !== undefined, number: history[0]?.number ?? 0, hosts, history, otherHistories };
  }

  get #ownFiles(): HostFiles {
    return { since: this.running.memory.files?.since ?? 0, digests: digestsOf(this.running.files) };
  }

  async #hosts(): Promise<(HostFiles | undefined)[]> {
    const { store, key } = this.fleet?.shared ?? {};
    const others = store && key ? await filesOfOthers({ id: this.#id, name: this.name }, store, key) : [];
    return [this.#ownFiles, ...others].sort((a, b) => (a?.since ?? 0) - (b?.since ?? 0));
  }

  /** Those to whose old values this host's files have come back, and those that no running host needs. */
  async #ended(when: 'at once' | 'patiently'): Promise<Override[]> {
    const { files, state, memory } = this.running;
    const wanted = new Set(this.running.wanted());
    const revisited = applying(state.overrides, digestsOf(files)).filter((one) => !wanted.has(one));
    const hosts = await this.#hosts();
    const known = hosts.flatMap((host) => (host ? [host.digests] : []));
    const unneeded = known.length === hosts.length ? outlived(state.overrides, known, memory.seen) : [];
    const now = performance.now();
    this.#unneeded = new Map(unneeded.map((one) => [nameOf(one), this.#unneeded.get(nameOf(one)) ?? now]));
    const isSure = (one: Override): boolean =>
      when === 'at once' || now - (this.#unneeded.get(nameOf(one)) as number) >= PATIENCE_MS;
    return [...revisited, ...unneeded.filter(isSure)];
  }

  async #report(): Promise<HostReport> {
    const { applied, failed, problem } = this.fleet ?? {};
    const setAside = this.running.loaded.setAside
      .toSorted((a, b) => b.number - a.number)
      .slice(0, MAX_REPORTED)
      .map((one) => ({ ...one, keys: one.keys.slice(0, MAX_REPORTED).map((key) => clip(key, 300)) }));
    const [newest] = setAside;
    const lacksNewest = applied && newest?.number === applied.number;
    return {
      id: this.#id,
      name: this.name,
      number: (applied?.number ?? 0) - (lacksNewest ? 1 : 0),
      failed: failed ?? (newest && { number: newest.number, error: newest.error }),
      setAside: newest && setAside,
      refusedFiles: this.refusedFiles && clip(this.refusedFiles, 1000),
      problem,
      plugins: reportedPlugins(await this.running.target.plugins()),
    };
  }

  async #moveTo(head: Head): Promise<void> {
    const fleet = this.fleet as Fleet;
    const { running } = this;
    const [newest] = head.lines;
    const state = fleet.isAt(head) ? running.state : await fleet.stateOf(head.lines, running.files);
    await this.#take(`${newest?.what}, by ${newest?.host}`, state, markOf(head));
  }

  /** Goes to a state without touching the engines, unless they would run something else. */
  async #take(what: string, state: State, mark: Mark | undefined): Promise<void> {
    const { running } = this;
    const isStanding = (overrides: Override[]): boolean =>
      isDeepStrictEqual(overrides.map(nameOf), running.loaded.standing.map(nameOf));
    const loaded = isStanding(running.wanted(state.overrides))
      ? { ...running.loaded, setAside: [] }
      : await running.load(running.files, state);
    if (!isStanding(loaded.standing)) return this.#switch(what, running.files, state, loaded, mark);
    running.note(running.files, state, { ...running.loaded, setAside: loaded.setAside });
    await this.#settle(mark);
  }

  async #switch(what: string, files: Deployment, state: State, loaded: Loaded, mark?: Mark): Promise<void> {
    await this.running.commit(files, state, loaded);
    this.swaps.ok++;
    await this.#settle(mark);
    this.#log.write('info', 'changed', { change: what, number: mark?.number, plugins: hashesOf(loaded.live) });
  }

  /** Without a mark it was a reload. A host that is not ready writes no local copy, which would make its next start ready. */
  async #settle(mark: Mark | undefined): Promise<void> {
    const { files, state, loaded, memory } = this.running;
    if (mark || this.isReady) await this.fleet?.settle(mark ?? this.fleet.applied, files, state, loaded.live, memory);
    if (this.isReady || !mark) return;
    this.isReady = true;
    this.onReady?.();
  }
}
