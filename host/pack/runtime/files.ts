import { CredenceError, messageOf } from '../../base/errors.js';
import type { Files } from './types.js';

interface BuiltIns {
  'node:fs': { readFileSync(path: string | URL): Uint8Array };
  'node:v8': { setFlagsFromString(flags: string): void };
}

const { process: node } = globalThis as {
  process?: { versions?: { node?: string }; getBuiltinModule?<N extends keyof BuiltIns>(name: N): BuiltIns[N] };
};

/** Each platform makes something else of an imported file: a compiled module, its bytes, or its path. */
async function load(name: string, imported: unknown, base: string): Promise<Files[string]> {
  if (imported instanceof WebAssembly.Module) return imported;
  let bytes = imported as Uint8Array | ArrayBuffer;
  if (typeof imported !== 'object') {
    const fs = node?.getBuiltinModule?.('node:fs');
    if (!fs) throw new Error('there are no files here');
    const path = (imported as string | undefined) ?? `./${name}`;
    bytes = fs.readFileSync(path.startsWith('.') ? new URL(path, base) : path);
  }
  if (name.endsWith('.wasm')) return WebAssembly.compile(bytes as BufferSource);
  return bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes);
}

/** Takes the files from their static imports. Deno and Node have no such imports, and read them from beside `base`. */
export async function loadFiles(
  names: string[],
  importAll: () => Promise<{ default: Record<string, unknown> }>,
  base: string,
): Promise<Files> {
  // QuickJS components use extended constant expressions, which are standard from Node 22 on.
  if (node?.versions?.node?.startsWith('20.'))
    node.getBuiltinModule?.('node:v8').setFlagsFromString('--experimental-wasm-extended-const');
  // Without a target, esbuild inlines bytes with a method that only the newest engines have.
  const { Buffer: bytes } = globalThis as { Buffer?: { from(text: string, encoding: string): Uint8Array } };
  const fromBase64 = bytes && !('fromBase64' in Uint8Array) && ((text: string) => bytes.from(text, 'base64'));
  if (fromBase64) Object.assign(Uint8Array, { fromBase64 });
  let cause: unknown;
  const imported =
    'Deno' in globalThis
      ? undefined
      : await importAll().catch((error): undefined => {
          cause = error;
        });
  if (fromBase64) Reflect.deleteProperty(Uint8Array, 'fromBase64');
  try {
    const loading = names.map(async (name) => [name, await load(name, imported?.default[name], base)]);
    return Object.fromEntries(await Promise.all(loading));
  } catch (error) {
    const reasons = [error, ...(cause ? [cause] : [])].map(messageOf).join('; ');
    const remedy = 'Deploy the whole folder, with .wasm as modules or bytes and .bin as bytes';
    throw new CredenceError('BAD_PLUGIN', `the pack's files cannot be loaded (${reasons}). ${remedy}`);
  }
}
