import { readdirSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { peer } from '../../bench/support/toolchains.js';
import { daemon, lacks } from './index.js';

const QUIET = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

export const lacksRuntime = (name) => ['workerd', 'deno', 'bun'].includes(name) && lacks(name);

function start(path, name, args, main) {
  writeFileSync(path(`${name}.mjs`), `import { handle } from './app.js';\n${main}`);
  const env = { ...QUIET, DENO_DIR: path('deno'), BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0' };
  // Their launchers start the program as a child, which only a catchable signal reaches.
  return daemon(peer(name), args, { cwd: path(), env, signal: 'SIGTERM' });
}

/** Each serves `handle` from app.js, which is beside the folder pack/. */
export const RUNTIMES = {
  workerd(path, port) {
    const kinds = { js: 'esModule', mjs: 'esModule', wasm: 'wasm', bin: 'data' };
    const modules = ['workerd.mjs', 'app.js', ...readdirSync(path('pack')).map((name) => `pack/${name}`)]
      .filter((name) => kinds[name.split('.').at(-1)])
      .map((name) => `(name = "${name}", ${kinds[name.split('.').at(-1)]} = embed "${name}")`);
    // The date is before Node's modules became a default.
    writeFileSync(
      path('config.capnp'),
      `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (
        services = [
          (name = "main", worker = (compatibilityDate = "2025-06-01", modules = [${modules}])),
          (name = "internet", network = (allow = [])),
        ],
        sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
      );`,
    );
    const main = `if (typeof process !== 'undefined' || typeof Buffer !== 'undefined') throw new Error('this has Node');
      export default { fetch: handle };`;
    return start(path, 'workerd', ['serve', 'config.capnp'], main);
  },
  deno: (path, port, _, rights = ['--allow-read=.']) =>
    start(
      path,
      'deno',
      ['run', '--no-remote', ...rights, `--allow-net=127.0.0.1:${port}`, 'deno.mjs'],
      `Deno.serve({ hostname: '127.0.0.1', port: ${port} }, handle);`,
    ),
  bun: (path, port) =>
    start(
      path,
      'bun',
      ['--no-install', 'bun.mjs'],
      `Bun.serve({ hostname: '127.0.0.1', port: ${port}, fetch: handle });`,
    ),
  async 'Node, as one file from esbuild'(path, port, elsewhere) {
    const contents = `import { serve } from '@hono/node-server'; import { handle } from ${JSON.stringify(path('app.js'))};
      serve({ hostname: '127.0.0.1', port: ${port}, fetch: handle });`;
    await build({
      stdin: { contents, resolveDir: here('') },
      bundle: true,
      platform: 'node',
      format: 'esm',
      loader: { '.wasm': 'binary', '.bin': 'binary' },
      outfile: elsewhere('index.mjs'),
    });
    return daemon(process.execPath, [elsewhere('index.mjs')]);
  },
};
