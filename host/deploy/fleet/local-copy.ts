import { hash } from 'node:crypto';
import { access, constants, mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { CredenceError } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { Settings } from '../../config/schema.js';
import { dataFolder } from '../../store/open.js';
import { writeAtomically } from '../../system/files.js';
import { cacheFolder } from '../../translate/cache.js';
import { FORMAT } from './seal.js';

/** Another host of the same folder may be about to use a file that is this new. */
const GRACE_MS = 60_000;

/** This host's own copy of one store's changes, for a start while the store is down, and for a store that has lost them. */
export class LocalCopy {
  readonly #folder: string;

  private constructor(folder: string) {
    this.#folder = folder;
  }

  static async open(settings: Settings, address: string, log: Logger): Promise<LocalCopy> {
    const { store, files } = settings;
    const name = `changes-${hash('sha256', JSON.stringify([store.url && [store.prefix, files.at(-1)]])).slice(0, 8)}`;
    const usable = async (folder: string): Promise<LocalCopy> => {
      await mkdir(folder, { recursive: true, mode: 0o700 });
      await access(folder, constants.W_OK);
      // The first store keeps the name that f2c8d9b gave the folder, and each other store gets one of its own.
      const copy = new LocalCopy(folder);
      const owner = await copy.readJson<{ address: string }>('store.json');
      if (!owner) await copy.writeJson('store.json', { address });
      return !owner || owner.address === address ? copy : usable(`${folder}-${hash('sha256', address).slice(0, 8)}`);
    };
    return usable(join(dataFolder(settings), name)).catch(() => {
      log.write('warn', 'the copy of the changes is kept in the cache, since the folder for data cannot be written', {
        folder: dataFolder(settings),
      });
      return usable(join(cacheFolder(), `${name}-${hash('sha256', dataFolder(settings)).slice(0, 8)}`));
    });
  }

  pathOf(name: string): string {
    return join(this.#folder, name);
  }

  get(name: string): Promise<Buffer | undefined> {
    return readFile(this.pathOf(name)).catch(() => undefined);
  }

  put(name: string, bytes: Uint8Array | string): Promise<void> {
    return writeAtomically(this.pathOf(name), bytes);
  }

  async readJson<T>(name: string): Promise<T | undefined> {
    let parsed: T & { format: number };
    try {
      parsed = JSON.parse(String(await this.get(name)));
    } catch {
      return undefined;
    }
    if (parsed?.format === FORMAT) return parsed;
    throw new CredenceError('BAD_CONFIG', `${this.pathOf(name)} is of a later format. Upgrade Credence`);
  }

  writeJson(name: string, value: object): Promise<void> {
    return this.put(name, JSON.stringify({ format: FORMAT, ...value }));
  }

  async keepOnly(names: Set<string>): Promise<void> {
    for (const name of await readdir(this.#folder)) {
      if (names.has(name) || name.endsWith('.json')) continue;
      const facts = await stat(this.pathOf(name)).catch(() => undefined);
      if (facts && facts.mtimeMs < Date.now() - GRACE_MS) await rm(this.pathOf(name), { force: true });
    }
  }
}
