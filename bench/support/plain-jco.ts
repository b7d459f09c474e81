import { transpileBytes } from '@bytecodealliance/jco-transpile';
import { type Handlers, handlersIn } from '../../common/contract.js';
import { Call } from '../../host/sandbox/call.js';
import { createImports } from '../../host/sandbox/imports.js';
import { budgetFor, DEFAULT_LIMITS } from '../../host/sandbox/limits.js';
import { NODE } from '../../host/system/platform.js';

/** A component as jco alone loads it, with no meter, after `init` with an empty config. `cores` gets its instances. */
export async function plainHandlers(
  component: Uint8Array,
  cores: Map<string, WebAssembly.Instance> = new Map(),
): Promise<Handlers> {
  const { files } = await transpileBytes(component, { name: 'plugin', instantiation: 'sync', base64Cutoff: 0 });
  const source = Buffer.from(files['plugin.js'] ?? '').toString();
  const instantiate = new Function(`${source.replace(/^export /gm, '')}; return instantiate;`)();
  const call = new Call({ time: 0, budget: budgetFor(DEFAULT_LIMITS), log() {} });
  const imports = Object.entries(createImports({ config: '{}', env: {} }, () => call, NODE));
  const exports = instantiate(
    (name: string) => name,
    Object.fromEntries(imports.map(([name, api]) => [`credence:plugin/${name}`, api])),
    (name: string, given: WebAssembly.Imports) => {
      const core = new WebAssembly.Instance(new WebAssembly.Module(files[name] as BufferSource), given);
      cores.set(`${name} 0`, core);
      return core;
    },
  );
  handlersIn(exports).init();
  return handlersIn(exports);
}
