import { transpileBytes } from '@bytecodealliance/jco-transpile';
import type { Handlers } from '../../common/contract.js';
import { HANDLERS_EXPORT } from '../../common/contract.js';
import { Call } from '../../host/sandbox/call.js';
import { createImports } from '../../host/sandbox/imports.js';
import { budgetFor, DEFAULT_LIMITS } from '../../host/sandbox/limits.js';

/** A component as jco alone loads it, with no meter, after `init` with an empty config. */
export async function plainHandlers(component: Uint8Array): Promise<Handlers> {
  const { files } = await transpileBytes(component, { name: 'plain', instantiation: 'sync', base64Cutoff: 0 });
  const source = Buffer.from(files['plain.js'] ?? '').toString();
  const instantiate = new Function(`${source.replace(/^export /gm, '')}; return instantiate;`)();
  const call = new Call({ time: 0, budget: budgetFor(DEFAULT_LIMITS), log() {} });
  const imports = Object.entries(createImports({ config: '{}', env: {} }, () => call));
  const exports = instantiate(
    (name: string) => new WebAssembly.Module(files[name] as BufferSource),
    Object.fromEntries(imports.map(([name, api]) => [`credence:plugin/${name}`, api])),
  );
  exports[HANDLERS_EXPORT].init();
  return exports[HANDLERS_EXPORT];
}
