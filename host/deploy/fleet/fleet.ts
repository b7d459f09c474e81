import { CredenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { clip } from '../../base/text.js';
import { BUILTIN } from '../../config/builtins.js';
import type { Settings } from '../../config/schema.js';
import { readSecret } from '../../config/secret.js';
import { type Deployment, naming, type Pinned } from '../../engine/loader.js';
import { readSource } from '../../engine/source.js';
import { openChanges } from '../../store/open.js';
import type { ChangeStore } from '../../store/store.js';
import { prepare } from '../../translate/load.js';
import { Backoff } from '../backoff.js';
import { hashesOf } from '../changes.js';
import { type Edit, versionsIn } from '../overrides/keys.js';
import { NO_CHANGES, type State } from '../overrides/overrides.js';
import { adminToken } from '../token.js';
import { type Entry, entryOf, type Memory, seenIn, stateAfter } from './entry.js';
import { componentName, type Head, type Line, type Mark, markOf, namesIn, numberOf } from './history.js';
import { Journal, UnreadableChanges } from './journal.js';
import { LocalCopy } from './local-copy.js';
import { keyFrom } from './seal.js';
import type { Shared } from './tags.js';
import type { HostReport } from './types.js';

const MIN_SECRET_LENGTH = 16;

/** What a host ran last, as its local copy has it. */
interface Applied {
  mark: Mark;
  entry: Entry;
  memory?: Memory;
}

const hashesIn = (edits: Edit[]): string[] =>
  versionsIn(edits).flatMap(({ path, hash }) => (path.startsWith(BUILTIN) ? [] : hash));

const unavailable = (error: unknown): never => {
  throw error instanceof CredenceError
    ? error
    : new CredenceError('STORE_UNAVAILABLE', messageOf(error), { cause: error });
};

async function secretOf(settings: Settings, log: Logger): Promise<string> {
  const given = settings.admin?.secret;
  const { token, file } = given
    ? { token: await readSecret(given, 'admin.secret'), file: '' }
    : await adminToken(settings);
  if (given && token.length < MIN_SECRET_LENGTH)
    throw new CredenceError('BAD_CONFIG', `admin.secret must have ${MIN_SECRET_LENGTH} characters or more`);
  if (file && settings.store.url)
    log.write(
      'warn',
      "changes are sealed with this host's own token, which other hosts lack. Set admin.secret on all of them",
    );
  return token;
}

/** This host's part in the changes that are kept in the store: which it runs, and how to get to another. */
export class Fleet {
  readonly shared: Shared;
  readonly journal: Journal;
  applied: Mark = { number: 0, id: '' };
  problem: string | undefined;
  #failure: (Mark & { error: string }) | undefined;
  readonly #retry = new Backoff();
  readonly #log: Logger;

  private constructor(shared: Shared, journal: Journal, log: Logger) {
    this.shared = shared;
    this.journal = journal;
    this.#log = log;
  }

  static async open(settings: Settings, log: Logger, given?: ChangeStore): Promise<Fleet> {
    const key = await keyFrom(await secretOf(settings, log), settings.store.prefix);
    const store = given ?? (await openChanges(settings));
    try {
      const shared = { store, key, copy: await LocalCopy.open(settings, store.address, log) };
      return new Fleet(shared, await Journal.open(shared, log), log);
    } catch (error) {
      store.close();
      throw error;
    }
  }

  get failed(): HostReport['failed'] {
    return this.#failure && { number: this.#failure.number, error: this.#failure.error };
  }

  /** Reads the store's head, and logs when that stops or starts working. */
  async read(): Promise<Head> {
    try {
      const head = await this.journal.read();
      if (this.problem) this.#log.write('info', 'changes can be followed again');
      this.problem = undefined;
      return head;
    } catch (error) {
      const problem = clip(messageOf(error), 1000);
      if (problem.slice(0, 20) !== this.problem?.slice(0, 20))
        this.#log.write('error', 'changes cannot be followed, so this host serves what it has', { error: problem });
      this.problem = problem;
      return unavailable(error);
    }
  }

  isAt(head: Head): boolean {
    return markOf(head).id === this.applied.id;
  }

  /** Whether it is time to try for this head. */
  isDue(head: Head): boolean {
    return !this.isAt(head) && (this.#failure?.id !== markOf(head).id || this.#retry.isDue);
  }

  /** The changes up to this number. */
  async stateAt(number: number, files: Deployment, { lines }: Head = this.journal.head): Promise<State> {
    if (number === 0) return NO_CHANGES;
    const at = lines.findIndex((line) => line.number === number);
    if (at >= 0) return this.stateOf(lines.slice(at), files);
    throw new CredenceError(
      'BAD_ARGUMENT',
      `the history has no change ${number}. \`credence status\` lists those that it has`,
    );
  }

  /** The state after the first of these changes. Those that f2c8d9b made are laid over the last one with overrides. */
  async stateOf(lines: Line[], files: Deployment): Promise<State> {
    const count =
      Math.max(
        0,
        lines.findIndex(({ history }) => history),
      ) + 1;
    let earlier: { entry: Entry; state: State } | undefined;
    for (const line of lines.slice(0, count).reverse()) {
      const entry = await this.journal.blobs.entry(line).catch(unavailable);
      earlier = {
        entry,
        state: entry.state ?? stateAfter(entry, { number: line.number, id: line.entry }, files, earlier),
      };
    }
    return earlier?.state ?? NO_CHANGES;
  }

  /** What to start on: the newest change, or else the last that ran here, or else the files. */
  async start(files: Deployment): Promise<{ mark: Mark; state: State; memory?: Memory; isKnown: boolean }> {
    const outage = await this.read().then(
      () => undefined,
      (error: Error) => error,
    );
    const { head } = this.journal;
    const last = await this.shared.copy.readJson<Applied>('applied.json');
    // While the store is down, a host that has been in step with it knows enough.
    const isKnown = !outage || (last !== undefined && !(outage.cause instanceof UnreadableChanges));
    const mark = markOf(head);
    try {
      const state = await this.stateOf(head.lines, files);
      const isUpgrade = last && !last.memory && last.mark.id === mark.id && !head.lines.some(({ history }) => history);
      const memory = isUpgrade ? { seen: seenIn(last.entry, state, files), reloaded: {} } : last?.memory;
      return { mark, state, memory, isKnown };
    } catch (error) {
      this.fail(mark, error);
      if (!last) return { mark: this.applied, state: NO_CHANGES, isKnown: false };
      const state = last.entry.state ?? stateAfter(last.entry, last.mark, files);
      return {
        mark: last.mark,
        state,
        memory: last.memory,
        isKnown: isKnown && (outage !== undefined || last.mark.id === mark.id),
      };
    }
  }

  /** Gets and translates a version from the store, and gives its path in the local copy. */
  async fetch(plugin: Pinned, files: Deployment): Promise<string> {
    const component = await this.journal.blobs.component(plugin.hash).catch(unavailable);
    await naming(plugin, files, () => prepare(component));
    return this.shared.copy.pathOf(componentName(plugin.hash));
  }

  /** Copies versions from their files while those still hold them, since a rollback may need them later. */
  async keep({ plugin, shadows }: Deployment): Promise<void> {
    for (const one of [...plugin, ...shadows])
      if (!one.path.startsWith(BUILTIN)) await this.journal.blobs.keep(one.hash, () => readSource(one, one.hash));
  }

  /** Puts a change in the store. Gives nothing if another host was first. */
  async publish(
    head: Head,
    about: { what: string; host: string },
    files: Deployment,
    state: State,
    live: Deployment,
  ): Promise<Mark | undefined> {
    const earlier = hashesIn(Object.values(state.undo).flat()).filter(
      (hash) => !files.plugin.some((own) => own.hash === hash),
    );
    const hashes = new Map<string, 'needed' | 'wanted'>(
      [...earlier, ...hashesIn(state.overrides)].map((hash) => [hash, 'wanted']),
    );
    for (const hash of hashesIn(state.overrides.filter(({ number }) => number > numberOf(head))))
      hashes.set(hash, 'needed');
    const change = { time: Date.now(), ...about, plugins: hashesOf(live) };
    const next = await this.journal.append(head, change, entryOf(files, state, live), hashes).catch(unavailable);
    return next && markOf(next);
  }

  /** Notes that this host now runs the state. */
  async settle(mark: Mark, files: Deployment, state: State, live: Deployment, memory: Memory): Promise<void> {
    this.applied = mark;
    if (this.isAt(this.journal.head)) this.#failure = undefined;
    const undone = hashesIn([...Object.values(state.undo), ...Object.values(memory.reloaded)].flat());
    const used = [...[...files.plugin, ...live.plugin, ...live.shadows].map(({ hash }) => hash), ...undone].map(
      componentName,
    );
    const { copy } = this.shared;
    try {
      await this.keep(live);
      await copy.writeJson('applied.json', { mark, entry: entryOf(files, state, live), memory } satisfies Applied);
      await copy.keepOnly(new Set([...used, ...namesIn([...this.journal.head.lines, ...this.journal.others])]));
    } catch (error) {
      this.#log.write('warn', 'the local copy of the changes could not be written', { error: messageOf(error) });
    }
  }

  fail(mark: Mark, cause: unknown): void {
    const error = clip(messageOf(cause), 1000);
    const before = this.#failure?.id === mark.id ? this.#failure : undefined;
    this.#retry.failed(before !== undefined);
    if (before?.error !== error)
      this.#log.write('error', 'a change cannot be loaded here, and the last good one stays', {
        number: mark.number,
        error,
      });
    this.#failure = { ...mark, error };
  }
}
