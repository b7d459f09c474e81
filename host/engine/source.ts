import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BUILTIN } from '../config/builtins.js';
import { OCI } from '../config/reference.js';
import type { PluginSettings } from '../config/schema.js';
import { download } from '../data/download.js';
import type { Pulled, Wanted } from '../registry/pull.js';
import { readBounded, writeAtomically } from '../system/files.js';
import { packagePath } from '../system/paths.js';
import { cacheFolder } from '../translate/cache.js';
import { decompress } from '../translate/cache-file.js';
import { hashOf, MAX_COMPONENT_MIB } from '../translate/load.js';

export type Source = Wanted & Pick<PluginSettings, 'sha256'>;

/** One kind of a plugin's `path`. */
export interface Reader {
  /** The file that changes when the plugin does, if it has one. */
  file?: string;
  read(): Promise<Uint8Array>;
  /** Its SHA-256, where that is known without reading it. */
  knownHash?(): Promise<string | undefined>;
  /** Which artifact of a registry it is now. */
  resolve?(): Promise<Omit<Pulled, 'component'>>;
}

async function verified(component: Uint8Array, sha256: string | undefined): Promise<Uint8Array> {
  const actual = sha256 && (await hashOf(component));
  if (actual === sha256) return component;
  throw new Error(`its sha256 is ${actual}, and ${sha256} is pinned. Check the file, then correct the pin`);
}

/** The package has it compressed, beside the hash that the build has noted. */
function bundled(name: string): Reader {
  const file = packagePath('dist', 'bundled', `${name}.wasm.br`);
  return {
    file,
    read: async () => decompress(await readBounded(file, MAX_COMPONENT_MIB)),
    knownHash: () => readFile(`${file}.sha256`, 'latin1').catch(() => undefined),
  };
}

/** A download is kept, so that a later start needs no network. */
function downloaded(source: Source): Reader {
  async function read(): Promise<Uint8Array> {
    if (!source.sha256) throw new Error('a URL is read only with its sha256. Download it, and name the file');
    const kept = join(cacheFolder(), `${source.sha256}.wasm`);
    try {
      return await verified(await readBounded(kept, MAX_COMPONENT_MIB), source.sha256);
    } catch {
      const component = await verified(await download(source, MAX_COMPONENT_MIB), source.sha256);
      await writeAtomically(kept, component);
      return component;
    }
  }
  return { read };
}

function pulled(source: Source): Reader {
  const resolve = async (): Promise<Pulled> => (await import('../registry/pull.js')).pull(source);
  return { resolve, read: async () => (await resolve()).component };
}

export function readerOf(source: Source): Reader {
  const { path } = source;
  if (path.startsWith(BUILTIN)) return bundled(path.slice(BUILTIN.length));
  if (path.startsWith(OCI)) return pulled(source);
  return path.includes('://') ? downloaded(source) : { file: path, read: () => readBounded(path, MAX_COMPONENT_MIB) };
}

/** A plugin's bytes, checked against its pin. */
export async function readSource(source: Source, sha256: string | undefined = source.sha256): Promise<Uint8Array> {
  return verified(await readerOf(source).read(), sha256);
}
