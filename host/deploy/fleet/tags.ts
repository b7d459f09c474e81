import { createHmac } from 'node:crypto';
import type { Logger } from '../../base/logger.js';
import { isTag } from '../../config/reference.js';
import type { PluginSettings, Settings } from '../../config/schema.js';
import { type Deployment, type Pinned, pin } from '../../engine/loader.js';
import { NoSuchArtifact } from '../../registry/errors.js';
import type { ChangeStore } from '../../store/store.js';
import type { LocalCopy } from './local-copy.js';
import { seal, unseal } from './seal.js';

export interface Shared {
  store: ChangeStore;
  copy: LocalCopy;
  key: Buffer;
}

const nameOf = ({ path, public_key }: PluginSettings): string => JSON.stringify([path, public_key]);

/** Resolves each tag in the files once: for a fleet, or without one for as long as the process runs. */
export class Tags {
  readonly #shared: Shared | undefined;
  readonly #log: Logger;
  #digests: Record<string, string> | undefined;
  /** Digests that the registry no longer has. */
  readonly #gone = new Set<string>();

  constructor(shared: Shared | undefined, log: Logger) {
    this.#shared = shared;
    this.#log = log;
  }

  async pin(plugin: PluginSettings, settings: Settings): Promise<Pinned> {
    if (!isTag(plugin.path)) return pin(plugin, settings);
    this.#digests ??= (await this.#shared?.copy.readJson<{ digests: Record<string, string> }>('tags.json'))?.digests;
    const digest = (await this.#stored(plugin).catch(() => undefined))?.digest ?? this.#digests?.[nameOf(plugin)];
    return pin({ ...plugin, digest }, settings, this.#log).catch((error) => {
      if (!digest || !(error.cause instanceof NoSuchArtifact)) throw error;
      this.#gone.add(digest);
      this.#log.write('warn', 'the registry has lost what a tag stood for, so it is resolved again', {
        plugin: plugin.ref,
        digest,
      });
      return pin(plugin, settings, this.#log);
    });
  }

  /** Records the tags of files that have loaded. Gives false if the fleet has another digest for one. */
  async agree({ plugin }: Deployment): Promise<boolean> {
    const tagged = plugin.filter(({ path }) => isTag(path));
    const digests = Object.fromEntries(tagged.map((one) => [nameOf(one), one.digest as string]));
    const isNew = tagged.some((one) => this.#digests?.[nameOf(one)] !== one.digest);
    this.#digests = digests;
    if (!this.#shared) return true;
    const { store, copy, key } = this.#shared;
    if (isNew) await copy.writeJson('tags.json', { digests });
    for (const one of tagged) {
      const { name, sealed, digest } = await this.#stored(one);
      if (digest === one.digest) continue;
      if (digest && !this.#gone.has(digest)) return false;
      if (!(await store.replace(name, sealed, seal(key, { name, digest: one.digest })))) return false;
    }
    return true;
  }

  async #stored(plugin: PluginSettings): Promise<{ name: string; sealed?: Uint8Array; digest?: string }> {
    if (!this.#shared) return { name: '' };
    const { store, key } = this.#shared;
    const name = `${createHmac('sha256', key).update(nameOf(plugin)).digest('hex')}.tag`;
    const sealed = await store.get(name);
    const record = sealed && unseal<{ name: string; digest: string }>(key, sealed);
    return { name, sealed, digest: record?.name === name ? record.digest : undefined };
  }
}
