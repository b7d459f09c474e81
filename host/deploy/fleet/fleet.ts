import { CredenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { clip } from '../../base/text.js';
import { BUILTIN } from '../../config/builtins.js';
import { readSecret } from '../../config/secret.js';
import { type Deployment, type Pinned, pin } from '../../engine/loader.js';
import { readSource } from '../../engine/source.js';
import { openChanges } from '../../store/open.js';
import type { ChangeStore } from '../../store/store.js';
import { hashesOf, type State } from '../changes.js';
import { adminToken } from '../token.js';
import { type Entry, entryOf, isAtHand, stateOf } from './entry.js';
import { componentName, type Head, Journal, type Mark, markOf, namesIn, numberOf } from './journal.js';
import { LocalCopy } from './local-copy.js';
import { keyFrom } from './seal.js';
import type { HostReport } from './types.js';

const MIN_SECRET_LENGTH = 16;
const RETRY_MS = { first: 1000, most: 60_000 };

const unavailable = (error: unknown): never => {
  throw error instanceof CredenceError
    ? error
    : new CredenceError('STORE_UNAVAILABLE', messageOf(error), { cause: error });
};

async function secretOf(settings: Deployment, log: Logger): Promise<string> {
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
  readonly store: ChangeStore;
  readonly journal: Journal;
  applied: Mark = { number: 0, id: '' };
  problem: string | undefined;
  #failure: (Mark & { error: string; waitMs: number; retryAt: number }) | undefined;
  readonly #copy: LocalCopy;
  readonly #log: Logger;

  private constructor(store: ChangeStore, copy: LocalCopy, journal: Journal, log: Logger) {
    this.store = store;
    this.#copy = copy;
    this.journal = journal;
    this.#log = log;
  }

  static async open(settings: Deployment, log: Logger): Promise<Fleet> {
    const key = await keyFrom(await secretOf(settings, log), settings.store.prefix);
    const [copy, store] = [await LocalCopy.open(settings, log), await openChanges(settings)];
    return new Fleet(store, copy, await Journal.open(store, copy, key), log);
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
    return !this.isAt(head) && (this.#failure?.id !== markOf(head).id || performance.now() > this.#failure.retryAt);
  }

  /** The changes up to this number, over these files. */
  async stateAt(head: Head, number: number, files: Deployment): Promise<State> {
    if (number === 0) return { live: files, previous: [] };
    const line = head.lines.find((one) => one.number === number);
    if (line) return stateOf(await this.journal.entry(line).catch(unavailable), files);
    throw new CredenceError(
      'BAD_ARGUMENT',
      `the history has no change ${number}. \`credence status\` lists those that it has`,
    );
  }

  /** Starts on the newest change, or else on the last that ran here, or else on the files. */
  async start(files: Deployment, stage: (live: Deployment) => Promise<void>): Promise<State> {
    const head = await this.read().catch(() => this.journal.head);
    const last = await this.#copy.readJson<{ mark: Mark; entry: Entry }>('applied.json');
    const candidates: [Mark, () => State | Promise<State>][] = [];
    if (head.lines.length > 0 && last?.mark.id !== markOf(head).id)
      candidates.push([markOf(head), () => this.stateAt(head, numberOf(head), files)]);
    // This one has the reloads since, so an override that a file has ended does not come back.
    if (last?.mark.number) candidates.push([last.mark, () => stateOf(last.entry, files)]);
    for (const [mark, get] of candidates) {
      try {
        const state = await this.fetch(await get(), files);
        await stage(state.live);
        await this.settle(files, state, mark);
        return state;
      } catch (error) {
        this.fail(mark, error);
      }
    }
    await stage(files);
    await this.settle(files, { live: files, previous: [] });
    return { live: files, previous: [] };
  }

  /** Gets and translates each version that the files do not give. */
  async fetch(state: State, files: Deployment): Promise<State> {
    const local = async (plugin: Pinned): Promise<Pinned> => {
      if (files.plugin.some(({ hash }) => hash === plugin.hash)) return plugin;
      if (plugin.path.startsWith(BUILTIN)) return pin(plugin, files);
      const path = await this.journal.component(plugin.hash).catch(unavailable);
      await pin({ ...plugin, path, sha256: plugin.hash }, files, plugin.hash);
      return { ...plugin, path, credential: undefined };
    };
    const [plugin, shadows] = await Promise.all(
      [state.live.plugin, state.live.shadows].map((all) => Promise.all(all.map(local))),
    );
    return { ...state, live: { ...state.live, plugin: plugin as Pinned[], shadows: shadows as Pinned[] } };
  }

  /** Copies versions from their files while those still hold them, since a rollback may need them later. */
  async keep({ plugin, shadows }: Deployment): Promise<void> {
    for (const one of [...plugin, ...shadows]) {
      if (one.path.startsWith(BUILTIN) || (await this.#copy.has(componentName(one.hash)))) continue;
      const bytes = await readSource(one, one.hash).catch(() => undefined);
      if (bytes) await this.#copy.put(componentName(one.hash), bytes);
    }
  }

  /** Puts a change in the store. Gives nothing if another host was first. */
  async publish(head: Head, what: string, host: string, files: Deployment, state: State): Promise<Mark | undefined> {
    const { live, previous } = state;
    const hashes = new Set([...live.plugin, ...live.shadows].flatMap((one) => (isAtHand(one, files) ? [] : one.hash)));
    for (const one of previous)
      if (!isAtHand(one, files) && (await this.journal.component(one.hash).catch(() => false))) hashes.add(one.hash);
    const change = { time: Date.now(), host, what, plugins: hashesOf(live) };
    const next = await this.journal.append(head, change, entryOf(files, state), [...hashes]).catch(unavailable);
    return next && markOf(next);
  }

  /** Notes that this host now runs the state. Without a mark it was a reload. */
  async settle(files: Deployment, state: State, mark: Mark = this.applied): Promise<void> {
    this.applied = mark;
    if (this.#failure && this.#failure.number <= mark.number) this.#failure = undefined;
    const used = [...state.live.plugin, ...state.live.shadows, ...state.previous].map(({ hash }) =>
      componentName(hash),
    );
    try {
      await this.keep(state.live);
      if (mark.number > 0) await this.#copy.writeJson('applied.json', { mark, entry: entryOf(files, state) });
      await this.#copy.keepOnly(new Set([...used, ...namesIn(this.journal.head.lines)]));
    } catch (error) {
      this.#log.write('warn', 'the local copy of the changes could not be written', { error: messageOf(error) });
    }
  }

  fail(mark: Mark, cause: unknown): void {
    const error = clip(messageOf(cause), 1000);
    const before = this.#failure?.id === mark.id ? this.#failure : undefined;
    const waitMs = before ? Math.min(2 * before.waitMs, RETRY_MS.most) : RETRY_MS.first;
    if (before?.error !== error)
      this.#log.write('error', 'a change cannot be loaded here, and the last good one stays', {
        number: mark.number,
        error,
      });
    this.#failure = { ...mark, error, waitMs, retryAt: performance.now() + waitMs };
  }
}
