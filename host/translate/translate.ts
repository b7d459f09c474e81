import { hash } from 'node:crypto';
import { transpileBytes } from '@bytecodealliance/jco-transpile';
import type { Artifact } from './artifact.js';
import { checkConforms } from './conform.js';
import { meterModule } from './meter/module.js';

const MAX_MODULES = 64;

/** Checks a component, has jco split it into core modules and bindings, and meters every module. */
export async function translate(component: Uint8Array): Promise<Artifact> {
  await checkConforms(component);
  const { files } = await transpileBytes(component, {
    name: 'plugin',
    instantiation: 'sync',
    emitTypescriptDeclarations: false,
    base64Cutoff: 0,
    minify: false,
  });
  const cores = Object.entries(files).filter(([name]) => name.endsWith('.wasm'));
  if (cores.length > MAX_MODULES) throw new Error(`it has more than ${MAX_MODULES} core modules. Link them into fewer`);
  // The bindings become a function body: unlike an imported module, that is collected after a swap.
  const bindings = Buffer.from(files['plugin.js'] ?? '').toString();
  return {
    bindings: `"use strict";${bindings.replace(/^export /gm, '').replace(/^\t+/gm, '')}\nreturn instantiate;`,
    modules: cores.map(([name, bytes]) => {
      const metered = meterModule(bytes);
      return { name, ...metered, sha256: hash('sha256', metered.bytes) };
    }),
  };
}
