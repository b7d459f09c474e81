import { randomBytes, randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { ChangeStore } from '../../store/store.js';
import { hashOf, MAX_COMPONENT_MIB } from '../../translate/load.js';
import type { Entry } from './entry.js';
import type { LocalCopy } from './local-copy.js';
import { FORMAT, seal, unseal } from './seal.js';
import type { Change } from './types.js';

const MAX_CHANGES = 100;
/** For the components that only older changes need, as they are stored. */
const MAX_HISTORY_BYTES = 64 << 20;
const HEAD = 'head';

/** A change as the head lists it. */
export interface Line extends Change {
  /** The name of its entry, and the key that opens that. So a new secret leaves old entries readable. */
  entry: string;
  key: string;
  /** The stored size of each component that it needs, by name. */
  components: Record<string, number>;
}

/** The one value that orders all changes. It is replaced only by a host that has seen it. */
export interface Head {
  sealed?: Buffer;
  /** Newest first. */
  lines: Line[];
}

export const numberOf = ({ lines }: Head): number => lines[0]?.number ?? 0;
/** Which change a state comes from. Two can have one number, after a store has lost its data. */
export interface Mark {
  number: number;
  id: string;
}

export const markOf = (head: Head): Mark => ({ number: numberOf(head), id: head.lines[0]?.entry ?? '' });
export const componentName = (hash: string): string => `${hash}.wasm`;
export const namesIn = (lines: Line[]): string[] =>
  lines.flatMap(({ entry, components }) => [entry, ...Object.keys(components)]);

function bounded([newest, ...older]: [Line, ...Line[]]): Line[] {
  const counted = new Set(Object.keys(newest.components));
  let bytes = 0;
  const end = older.findIndex(({ components }) => {
    for (const [name, size] of Object.entries(components)) if (!counted.has(name) && counted.add(name)) bytes += size;
    return bytes > MAX_HISTORY_BYTES;
  });
  return [newest, ...older.slice(0, end < 0 ? undefined : end)].slice(0, MAX_CHANGES);
}

/** The numbered changes in the store. Nothing from there is used unless the secret vouches for it. */
export class Journal {
  /** The newest that this host has seen. */
  head: Head = { lines: [] };
  readonly #store: ChangeStore;
  readonly #copy: LocalCopy;
  readonly #key: Buffer;

  private constructor(store: ChangeStore, copy: LocalCopy, key: Buffer) {
    this.#store = store;
    this.#copy = copy;
    this.#key = key;
  }

  static async open(store: ChangeStore, copy: LocalCopy, key: Buffer): Promise<Journal> {
    const journal = new Journal(store, copy, key);
    const kept = await copy.readJson<{ sealed: string; lines: Line[] }>('head.json');
    if (kept) journal.head = { sealed: Buffer.from(kept.sealed, 'base64'), lines: kept.lines };
    return journal;
  }

  /** Catches up with the store. If that has gone back, by a failover or a replay, it gets our head again. */
  async read(): Promise<Head> {
    const known = this.head;
    const sealed = await this.#store.get(HEAD);
    if (this.head !== known) return this.read();
    if (sealed ? known.sealed?.equals(sealed) : !known.sealed) return known;
    const lines = sealed ? unseal<Line[]>(this.#key, sealed) : [];
    if (!lines && (sealed?.[0] ?? 0) === FORMAT + 1)
      throw new Error('the changes in the store are of a later format. Upgrade this host');
    if (!lines) {
      const remedy = `Give every host the same admin.secret. If they have it, delete the key "c:${HEAD}", and they will put back their own`;
      throw new Error(`the changes in the store were not made with this host's secret, and are ignored. ${remedy}`);
    }
    if (sealed && numberOf({ lines }) >= numberOf(known)) return this.#take({ sealed: Buffer.from(sealed), lines });
    await this.mend(known.lines);
    return (await this.#store.replace(HEAD, sealed, known.sealed as Buffer)) ? known : this.read();
  }

  /** Gives the store whatever it lacks of these, and this host has. */
  async mend(lines: Line[]): Promise<void> {
    for (const name of new Set(namesIn(lines)))
      if (!(await this.#store.has(name)) && (await this.#copy.has(name))) await this.#upload(name);
  }

  async entry(line: Line): Promise<Entry> {
    const open = (sealed: Uint8Array | undefined): Entry | undefined =>
      sealed && unseal(Buffer.from(line.key, 'base64'), sealed);
    const kept = open(await this.#copy.get(line.entry));
    if (kept) return kept;
    const sealed = await this.#store.get(line.entry);
    const entry = open(sealed);
    if (!sealed || !entry) throw new Error(`the store has lost change ${line.number}, or it was altered there`);
    await this.#copy.put(line.entry, sealed);
    return entry;
  }

  /** Makes sure that the local copy has a component, and gives its path. */
  async component(hash: string): Promise<string> {
    const name = componentName(hash);
    if (await this.#copy.has(name)) return this.#copy.pathOf(name);
    const packed = (await this.#store.get(name)) ?? Buffer.alloc(0);
    const bytes = await promisify(gunzip)(packed, { maxOutputLength: MAX_COMPONENT_MIB * 2 ** 20 }).catch(
      () => undefined,
    );
    if (!bytes || (await hashOf(bytes)) !== hash)
      throw new Error(`the store lacks the component ${hash.slice(0, 12)}, or it was altered there. Deploy it again`);
    await this.#copy.put(name, bytes);
    return this.#copy.pathOf(name);
  }

  /** Adds a change, whose components are in the local copy. Gives nothing if another host was first. */
  async append(
    before: Head,
    change: Omit<Change, 'number'>,
    entry: Entry,
    hashes: string[],
  ): Promise<Head | undefined> {
    const [name, key] = [`${randomUUID()}.entry`, randomBytes(32)];
    const components: Line['components'] = {};
    for (const component of hashes.map(componentName)) {
      const size = before.lines[0]?.components[component];
      components[component] = size && (await this.#store.has(component)) ? size : await this.#upload(component);
    }
    await this.#copy.put(name, seal(key, entry));
    await this.#upload(name);
    const line = { number: numberOf(before) + 1, ...change, entry: name, key: key.toString('base64'), components };
    const lines = bounded([line, ...before.lines]);
    const sealed = seal(this.#key, lines);
    const isFirst = await this.#store.replace(HEAD, before.sealed, sealed).catch((error) => {
      throw new Error(`${error.message}. If the change did reach it, it will take effect, so look at the history`);
    });
    const needed = new Set(namesIn(lines));
    const unused = isFirst ? namesIn(before.lines).filter((old) => !needed.has(old)) : [name];
    const head = isFirst ? await this.#take({ sealed, lines }) : undefined;
    await Promise.allSettled([...new Set(unused)].map((old) => this.#store.remove(old)));
    return head;
  }

  async #upload(name: string): Promise<number> {
    const bytes = await this.#copy.get(name);
    if (!bytes) throw new Error(`${this.#copy.pathOf(name)} is gone. Make the change again`);
    const stored = name.endsWith('.wasm') ? await promisify(gzip)(bytes, { level: 3 }) : bytes;
    await this.#store.put(name, stored);
    return stored.length;
  }

  async #take(head: Required<Head>): Promise<Head> {
    if (numberOf(head) < numberOf(this.head)) return head;
    this.head = head;
    // The store has it, so a full disk here is no reason to refuse it.
    await this.#copy.writeJson('head.json', { ...head, sealed: head.sealed.toString('base64') }).catch(() => {});
    return head;
  }
}
