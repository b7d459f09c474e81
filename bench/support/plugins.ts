import { build } from '../../host/build/build.js';
import type { JsEngine } from '../../host/build/compile.js';
import { packagePath } from '../../host/system/paths.js';

export const ENGINES: JsEngine[] = ['starlingmonkey', 'quickjs'];

/** Compiles one of bench/plugins if it is out of date, and gives its `[[plugin]]` entry. */
export async function benchPlugin(
  ref: string,
  engine: JsEngine = 'starlingmonkey',
): Promise<{ ref: string; path: string }> {
  const path = packagePath('.cache', 'bench', `${ref}-${engine}.wasm`);
  await build(packagePath('bench', 'plugins', `${ref}.ts`), path, { engine });
  return { ref, path };
}
