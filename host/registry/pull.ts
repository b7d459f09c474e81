import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseReference, REFERENCE_FORM, type Reference } from '../config/reference.js';
import type { PluginSettings } from '../config/schema.js';
import { readBounded, writeAtomically } from '../system/files.js';
import { cacheFolder } from '../translate/cache.js';
import { hashOf, MAX_COMPONENT_MIB } from '../translate/load.js';
import { NoSuchArtifact, RegistryDown } from './errors.js';
import { type Descriptor, type Manifest, Repository } from './repository.js';
import { checkSignature } from './signature.js';

export type Wanted = Pick<PluginSettings, 'path' | 'credential' | 'public_key'> & {
  /** The manifest that the tag has been resolved to. */
  digest?: string;
};

export interface Pulled {
  component: Uint8Array;
  digest: string;
  /** Why a tag was taken from the cache. */
  outage?: string;
}

/** Remembers what a tag or digest gave. A note exists only for what has passed the check with that key. */
class Notes {
  readonly #scope: string;

  constructor({ host, repository }: Reference, publicKey: string | undefined) {
    this.#scope = JSON.stringify([host, repository, publicKey]);
  }

  async get(name: string): Promise<Pulled | undefined> {
    try {
      const [digest = '', sha256] = (await readFile(this.#pathOf(name), 'latin1')).split(' ');
      const component = await readBounded(join(cacheFolder(), `${sha256}.wasm`), MAX_COMPONENT_MIB);
      return (await hashOf(component)) === sha256 ? { component, digest } : undefined;
    } catch {
      return undefined;
    }
  }

  async set(names: string[], { component, digest }: Pulled): Promise<void> {
    const sha256 = await hashOf(component);
    if (!(await this.get(digest))) await writeAtomically(join(cacheFolder(), `${sha256}.wasm`), component);
    for (const name of new Set(names)) await writeAtomically(this.#pathOf(name), `${digest} ${sha256}`);
  }

  #pathOf(name: string): string {
    return join(cacheFolder(), `${hash('sha256', this.#scope + name)}.pulled`);
  }
}

/** `oras push` gives a file the type of a tar archive unless it is told otherwise. */
function componentIn({ layers, manifests }: Manifest): Descriptor {
  const isWasm = ({ mediaType, annotations }: Descriptor): boolean =>
    /[/+]wasm$/.test(mediaType ?? '') || Boolean(annotations?.['org.opencontainers.image.title']?.endsWith('.wasm'));
  const [layer, ...more] = layers.filter(isWasm);
  if (layer && more.length === 0) return layer;
  const found = manifests ? 'is an index of several artifacts' : `has ${layer ? 'more than one' : 'no'} layer of Wasm`;
  throw new Error(`it ${found}. Push the component with \`credence push\``);
}

/** The component of an artifact. A digest that is in the cache needs no registry, and a tag needs none while that is down. */
export async function pull({ path, credential, public_key, digest: resolved }: Wanted): Promise<Pulled> {
  const reference = parseReference(path);
  if (!reference) throw new Error(`it ${REFERENCE_FORM}`);
  const digest = reference.digest ?? resolved;
  const name = digest ?? (reference.tag as string);
  const notes = new Notes(reference, public_key);
  const kept = digest && (await notes.get(digest));
  if (kept) return kept;
  try {
    const repository = new Repository(reference, credential);
    const manifest = await repository.manifest(name);
    if (!manifest) throw new NoSuchArtifact(`${reference.repository}${digest ? '@' : ':'}${name}`);
    const layer = componentIn(manifest);
    if (public_key) await checkSignature(repository, manifest.digest, public_key);
    const component =
      (await notes.get(manifest.digest))?.component ?? (await repository.blob(layer, MAX_COMPONENT_MIB));
    const pulled = { component, digest: manifest.digest };
    await notes.set([manifest.digest, name], pulled);
    return pulled;
  } catch (error) {
    const last = error instanceof RegistryDown && (await notes.get(name));
    if (last) return { ...last, outage: (error as Error).message };
    throw error;
  }
}
