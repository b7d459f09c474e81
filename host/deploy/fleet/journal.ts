import { randomBytes, randomUUID } from 'node:crypto';
import type { Logger } from '../../base/logger.js';
import type { ChangeStore } from '../../store/store.js';
import { Blobs } from './blobs.js';
import type { Entry } from './entry.js';
import {
  bounded,
  componentName,
  continues,
  type Head,
  historyOf,
  type Line,
  namesIn,
  numberOf,
  shortId,
} from './history.js';
import type { LocalCopy } from './local-copy.js';
import { FORMAT, seal, unseal } from './seal.js';
import type { Shared } from './tags.js';
import type { Change } from './types.js';

const HEAD = 'head';
const OTHERS = 'others';
const MAX_OTHERS = 16;

/** The store answers, with changes that this host cannot open. */
export class UnreadableChanges extends Error {}

/** The numbered changes in the store. Nothing from there is used unless the secret vouches for it. */
export class Journal {
  /** The newest that this host has seen. */
  head: Head = { lines: [] };
  /** The last change of each other history that has met this one. */
  others: Line[] = [];
  readonly blobs: Blobs;
  readonly #store: ChangeStore;
  readonly #copy: LocalCopy;
  readonly #key: Buffer;
  readonly #log: Logger;
  /** Whether this process has seen `head` in the store, and not just in its local copy. */
  #hasSeenHead: boolean = false;

  private constructor({ store, copy, key }: Shared, log: Logger) {
    this.blobs = new Blobs(store, copy);
    this.#store = store;
    this.#copy = copy;
    this.#key = key;
    this.#log = log;
  }

  static async open(shared: Shared, log: Logger): Promise<Journal> {
    const journal = new Journal(shared, log);
    const kept = await shared.copy.readJson<{ sealed: string; lines: Line[] }>('head.json');
    if (kept) journal.head = { sealed: Buffer.from(kept.sealed, 'base64'), lines: kept.lines };
    return journal;
  }

  /**
   * Catches up with the store. An empty one gets our head again, and so does a server that goes back while we watch it, as
   * in a crash, a failover or a replay. Any other history in the store stays, and ours is kept beside it.
   */
  async read(): Promise<Head> {
    const known = this.head;
    const sealed = await this.#store.get(HEAD);
    if (this.head !== known) return this.read();
    if (!(sealed ? known.sealed?.equals(sealed) : !known.sealed)) {
      const stored = sealed && { sealed: Buffer.from(sealed), lines: this.#open(sealed) };
      if (!stored || (this.#hasSeenHead && this.#store.isServer && continues(known, stored))) {
        if (!(await this.#putBack(known, stored))) return this.read();
      } else {
        if (!continues(stored, known)) await this.#keepOther(known.lines[0] as Line);
        if (this.head !== known) return this.read();
        await this.#take(stored);
      }
    }
    this.#hasSeenHead = true;
    return this.head;
  }

  /** Reads the other histories, and forgets those that this one has come to hold. */
  async readOthers(): Promise<Line[]> {
    const isJoined = ({ entry }: Line): boolean => this.head.lines.some((line) => line.entry === entry);
    await this.#changeOthers((others) => others.filter((line) => !isJoined(line)));
    return this.others;
  }

  dropOther(id: string): Promise<void> {
    return this.#changeOthers((others) => others.filter((line) => shortId(line) !== id));
  }

  /**
   * Adds a change. It fails unless the store gets each `needed` component, and passes over other ones that nobody has.
   * Gives nothing if another host was first.
   */
  async append(
    before: Head,
    change: Omit<Change, 'number'>,
    entry: Entry,
    hashes: Map<string, 'needed' | 'wanted'>,
  ): Promise<Head | undefined> {
    const [name, key] = [`${randomUUID()}.entry`, randomBytes(32)];
    const components: Line['components'] = {};
    for (const [hash, need] of hashes) {
      const component = componentName(hash);
      const listed = [...before.lines, ...this.others].find((line) => line.components[component])?.components[
        component
      ];
      // A version that is deployed again replaces a copy that was damaged in the store.
      const isThere = listed && need === 'wanted' && (await this.#store.has(component));
      const size = (isThere ? undefined : await this.blobs.upload(hash)) ?? listed;
      if (size) components[component] = size;
      else if (need === 'needed') throw new Error(`${this.#copy.pathOf(component)} is gone. Make the change again`);
    }
    const sealedEntry = seal(key, entry);
    await this.#copy.put(name, sealedEntry);
    await this.#store.put(name, sealedEntry);
    const own = { entry: name, key: key.toString('base64'), components, history: historyOf(before) ?? randomUUID() };
    const lines = bounded([{ number: numberOf(before) + 1, ...change, ...own }, ...before.lines]);
    const head = { sealed: seal(this.#key, lines), lines };
    const isFirst = await this.#store.replace(HEAD, before.sealed, head.sealed).catch((error) => {
      throw new Error(`${error.message}. If the change did reach it, it will take effect, so look at the history`);
    });
    if (isFirst && !continues(this.head, head)) await this.#take(head);
    const needed = new Set(namesIn([...lines, ...this.others]));
    const unused = isFirst ? namesIn(before.lines).filter((old) => !needed.has(old)) : [name];
    await Promise.allSettled([...new Set(unused)].map((old) => this.#store.remove(old)));
    return isFirst ? head : undefined;
  }

  #open(sealed: Uint8Array): Line[] {
    const lines = unseal<Line[]>(this.#key, sealed);
    if (Array.isArray(lines)) return lines;
    if (sealed[0] === FORMAT + 1)
      throw new UnreadableChanges('the changes in the store are of a later format. Upgrade this host');
    const remedy = `Give every host the same admin.secret. If they have it, delete ${this.#store.describe(HEAD)}, and they will put back their own`;
    throw new UnreadableChanges(
      `the changes in the store were not made with this host's secret, and are ignored. ${remedy}`,
    );
  }

  async #putBack(known: Head, stored: Head | undefined): Promise<boolean> {
    await this.blobs.mend(known.lines);
    if (!(await this.#store.replace(HEAD, stored?.sealed, known.sealed as Buffer))) return false;
    const message = stored
      ? `the store had gone back, and this host has put back its newer changes. If you restored a backup, run: credence rollback --to ${numberOf(stored)}`
      : 'the store had lost its changes, and this host has put back those that it has';
    this.#log.write('warn', message, { number: numberOf(known) });
    return true;
  }

  async #keepOther(line: Line): Promise<void> {
    await this.blobs.mend([line]);
    await this.#changeOthers((others) =>
      [line, ...others.filter(({ entry }) => entry !== line.entry)].slice(0, MAX_OTHERS),
    );
    const choice = `credence history --take ${shortId(line)}, or --drop ${shortId(line)}`;
    const message = `the store has another history than this host's copy. The store's is run, and both are kept. Choose with: ${choice}`;
    this.#log.write('error', message, { number: line.number, change: line.what });
  }

  /** They are sealed in a form of their own, so that they cannot pass for a head. */
  async #changeOthers(change: (others: Line[]) => Line[]): Promise<void> {
    const sealed = await this.#store.get(OTHERS);
    const before = (sealed && unseal<{ others?: Line[] }>(this.#key, sealed)?.others) ?? this.others;
    const others = change(before);
    const isStored = sealed ? JSON.stringify(others) === JSON.stringify(before) : others.length === 0;
    if (!isStored && !(await this.#store.replace(OTHERS, sealed, seal(this.#key, { others }))))
      return this.#changeOthers(change);
    this.others = others;
  }

  async #take(head: Required<Head>): Promise<void> {
    this.head = head;
    // The store has it, so a full disk here is no reason to refuse it.
    await this.#copy.writeJson('head.json', { ...head, sealed: head.sealed.toString('base64') }).catch(() => {});
  }
}
