import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { stringify } from 'smol-toml';
import { peer } from '../../bench/support/toolchains.js';
import { cli, daemon, eventually, folder, freePort, here, lacks, send } from './index.js';

const QUIET = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

export const lacksRuntime = (name) => ['workerd', 'deno', 'bun'].includes(name) && lacks(name);

function start(path, name, args, main) {
  writeFileSync(path(`${name}.mjs`), `import { handle } from './app.js';\n${main}`);
  const env = { ...QUIET, DENO_DIR: path('deno'), BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0' };
  // Their launchers start the program as a child, which only a catchable signal reaches.
  return daemon(peer(name), args, { cwd: path(), env, signal: 'SIGTERM' });
}

/** Starts workerd on a Worker whose files are in `path`. All that it fetches comes from `origin`. */
export function startWorker(path, port, { files, origin, more = '' }) {
  const kinds = { js: 'esModule', mjs: 'esModule', wasm: 'wasm', bin: 'data' };
  const modules = [...files, ...readdirSync(path('pack')).map((name) => `pack/${name}`)]
    .filter((name) => kinds[name.split('.').at(-1)])
    .map((name) => `(name = "${name}", ${kinds[name.split('.').at(-1)]} = embed "${name}")`);
  const outside = origin ? `external = (address = "${new URL(origin).host}", http = ())` : 'network = (allow = [])';
  // The date is before Node's modules became a default.
  writeFileSync(
    path('config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (compatibilityDate = "2025-06-01", modules = [${modules}], ${more})),
        (name = "internet", ${outside}),
      ],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`,
  );
  return daemon(peer('workerd'), ['serve', 'config.capnp'], { cwd: path(), signal: 'SIGTERM' });
}

/** Packs a config, and runs the Worker in examples/workers on it. */
export async function exampleWorker(config, origin, variables = {}) {
  const path = folder({ 'c.toml': stringify(config), 'worker.js': readFileSync(here('examples/workers/worker.js')) });
  const { status, stderr } = await cli(['pack', '-c', 'c.toml', '-o', 'pack'], { cwd: path() });
  if (status !== 0) throw new Error(stderr);
  const texts = Object.entries(variables).map(([name, text]) => `(name = "${name}", text = "${text}")`);
  const more = `durableObjectNamespaces = [(className = "State", uniqueKey = "state", enableSql = true)],
    durableObjectStorage = (inMemory = void),
    bindings = [(name = "STATE", durableObjectNamespace = "State"), ${texts}]`;
  const port = await freePort();
  const running = startWorker(path, port, { files: ['worker.js'], origin, more });
  const url = `http://127.0.0.1:${port}`;
  await eventually(() => send(url).catch(() => running.child.exitCode ?? Promise.reject(new Error(running.output))));
  if (running.child.exitCode !== null) throw new Error(running.output);
  return url;
}

/** Each serves `handle` from app.js, which is beside the folder pack/. */
export const RUNTIMES = {
  workerd(path, port) {
    const main = `import { handle } from './app.js';
      if (typeof process !== 'undefined' || typeof Buffer !== 'undefined') throw new Error('this has Node');
      export default { fetch: handle };`;
    writeFileSync(path('workerd.mjs'), main);
    return startWorker(path, port, { files: ['workerd.mjs', 'app.js'] });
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
