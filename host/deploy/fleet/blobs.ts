import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { ChangeStore } from '../../store/store.js';
import { hashOf, MAX_COMPONENT_MIB } from '../../translate/load.js';
import type { Entry } from './entry.js';
import { componentName, type Line } from './history.js';
import type { LocalCopy } from './local-copy.js';
import { unseal } from './seal.js';

const open = (line: Line, sealed: Uint8Array | undefined): Entry | undefined =>
  sealed && unseal(Buffer.from(line.key, 'base64'), sealed);

/** Entries and components, between the store and the local copy. From neither is one used or passed on unchecked. */
export class Blobs {
  readonly #store: ChangeStore;
  readonly #copy: LocalCopy;

  constructor(store: ChangeStore, copy: LocalCopy) {
    this.#store = store;
    this.#copy = copy;
  }

  async entry(line: Line): Promise<Entry> {
    const kept = open(line, await this.#copy.get(line.entry));
    if (kept) return kept;
    const sealed = await this.#store.get(line.entry);
    const entry = open(line, sealed);
    if (!sealed || !entry) throw new Error(`the store has lost change ${line.number}, or it was altered there`);
    await this.#copy.put(line.entry, sealed);
    return entry;
  }

  /** Gives a component, which the local copy then has too. */
  async component(hash: string): Promise<Uint8Array> {
    const kept = await this.#kept(hash);
    if (kept) return kept;
    const packed = (await this.#store.get(componentName(hash))) ?? Buffer.alloc(0);
    const bytes = await promisify(gunzip)(packed, { maxOutputLength: MAX_COMPONENT_MIB * 2 ** 20 }).catch(
      () => undefined,
    );
    if (!bytes || (await hashOf(bytes)) !== hash)
      throw new Error(`the store lacks the component ${hash.slice(0, 12)}, or it was altered there. Deploy it again`);
    await this.#copy.put(componentName(hash), bytes);
    return bytes;
  }

  /** Makes sure that the local copy has a component, if `read` can still give it. */
  async keep(hash: string, read: () => Promise<Uint8Array>): Promise<void> {
    const bytes = (await this.#kept(hash)) ? undefined : await read().catch(() => undefined);
    if (bytes) await this.#copy.put(componentName(hash), bytes);
  }

  /** Gives its stored size, or nothing if this host does not have it whole. */
  async upload(hash: string): Promise<number | undefined> {
    const bytes = await this.#kept(hash);
    const packed = bytes && (await promisify(gzip)(bytes, { level: 3 }));
    if (packed) await this.#store.put(componentName(hash), packed);
    return packed?.length;
  }

  /** Gives the store whatever it lacks of these changes, and this host has. */
  async mend(lines: Line[]): Promise<void> {
    for (const line of lines) {
      const sealed = (await this.#store.has(line.entry)) ? undefined : await this.#copy.get(line.entry);
      if (sealed && open(line, sealed)) await this.#store.put(line.entry, sealed);
    }
    for (const name of new Set(lines.flatMap(({ components }) => Object.keys(components))))
      if (!(await this.#store.has(name))) await this.upload(name.replace(/\.wasm$/, ''));
  }

  async #kept(hash: string): Promise<Uint8Array | undefined> {
    const bytes = await this.#copy.get(componentName(hash));
    return bytes && (await hashOf(bytes)) === hash ? bytes : undefined;
  }
}
