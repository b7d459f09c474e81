import { setFlagsFromString } from 'node:v8';
import { LRUCache } from 'lru-cache';
import type { Compiled } from '../sandbox/compiled.js';
import type { Artifact } from './artifact.js';

// QuickJS components use extended constant expressions, which are standard from Node 22 on.
if (process.versions.node.startsWith('20.')) setFlagsFromString('--experimental-wasm-extended-const');
// The meter's branch hints are read unasked from Node 24 on.
if (/^2[0-3]\./.test(process.versions.node) && !process.versions.bun && !process.versions.deno)
  setFlagsFromString('--experimental-wasm-branch-hinting');

/**
 * Plugins on one engine have the same code. V8 would find that out too, but only by comparing the bytes.
 * The size holds both engines twice, so that versions with code of their own do not pile up.
 */
const recentModules = new LRUCache<string, Promise<WebAssembly.Module>>({ max: 48, maxSize: 32 * 1024 * 1024 });

export async function compile({ modules, ...rest }: Artifact): Promise<Compiled> {
  const compiling = modules.map(async ({ bytes, sha256, ...facts }) => {
    const module = recentModules.get(sha256) ?? WebAssembly.compile(bytes as BufferSource);
    recentModules.set(sha256, module, { size: bytes.length });
    // The copy lets go of the file, of which the image is a small part.
    return {
      ...facts,
      image: facts.image && {
        ...facts.image,
        data: new Uint8Array(facts.image.data),
        segments: facts.image.segments.slice(),
      },
      module: await module,
    };
  });
  return { ...rest, modules: await Promise.all(compiling) };
}
