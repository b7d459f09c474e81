// A child process, started in a scratch folder that holds only plugin.js. The compilers run the
// plugin's top-level code, and show it their working folder; they also block, and can be killed here.
import { readFileSync, writeFileSync } from 'node:fs';
import { register } from 'node:module';
import { resolve } from 'node:path';
import { messageOf } from '../base/errors.js';
import { contractText } from '../translate/contract.js';

const [engine, toolUrl = '', version] = process.argv.slice(2);
const sourcePath = resolve('plugin.js');

/** The compiler imports weval, which we do not use. It needs a native module that pnpm leaves out on Node 20. */
const WITHOUT_WEVAL = `export const resolve = (name, context, next) =>
  next(name === '@bytecodealliance/weval' ? 'data:text/javascript,export default null' : name, context);`;

/** About what the compiler's splicer needs for this engine. Pages that it leaves untouched cost nothing. */
const HEAP_BYTES = 512 << 20;

/**
 * The compiler's tools are Wasm, and grow their heaps by 64 KB at a time. V8 answers those thousands of steps with full
 * collections, which took half of a build. So each takes its heap at once, as a block that it then gives back.
 */
async function withWholeHeaps<T>(load: () => Promise<T>): Promise<T> {
  const { instantiate } = WebAssembly;
  const instantiateAndGrow = async (module: WebAssembly.Module, imports?: WebAssembly.Imports) => {
    const instance = await instantiate(module, imports);
    const realloc = instance.exports?.cabi_realloc;
    if (typeof realloc === 'function' && instance.exports.memory)
      realloc(realloc(0, 0, 8, HEAP_BYTES), HEAP_BYTES, 8, 8);
    return instance;
  };
  Object.assign(WebAssembly, { instantiate: instantiateAndGrow });
  return load().finally(() => Object.assign(WebAssembly, { instantiate }));
}

async function starlingMonkey(): Promise<Uint8Array> {
  register(`data:text/javascript,${encodeURIComponent(WITHOUT_WEVAL)}`);
  const tool: typeof import('@bytecodealliance/componentize-js') = await withWholeHeaps(() => import(toolUrl));
  // The compiler writes the time into the engine's code, as the clock that is turned off. The SDK never reads that clock,
  // and with a fixed time the code is the same in every plugin, so that a host compiles it once.
  Date.now = () => Date.UTC(2100, 0);
  const options = { sourcePath, sourceName: 'plugin.js', witWorld: contractText(version) };
  const built = await tool.componentize({
    ...options,
    disableFeatures: ['stdio', 'random', 'clocks', 'http', 'fetch-event'],
  });
  return built.component;
}

async function quickJs(): Promise<Uint8Array> {
  const tool: typeof import('componentize-qjs') = await import(toolUrl);
  const jsSource = readFileSync(sourcePath, 'utf8');
  writeFileSync('plugin.wit', contractText(version));
  return (await tool.componentize({ witPath: resolve('plugin.wit'), jsSource, sync: true, stubWasi: true })).component;
}

try {
  writeFileSync('plugin.wasm', await (engine === 'quickjs' ? quickJs() : starlingMonkey()));
} catch (error) {
  process.stderr.write(messageOf(error));
  process.exitCode = 1;
}
