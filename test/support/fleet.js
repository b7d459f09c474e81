import { readFileSync } from 'node:fs';
import { name, section } from '../../host/translate/meter/bytes.js';
import { echo, fixture, folder, listen, puppet, send, serve } from './index.js';

/** The puppet, with other bytes for each mark. */
export const marked = (mark) => Buffer.concat([readFileSync(fixture('puppet')), section(0, name(mark))]);
export const saying = (tag, more) => ({ detections: { a: { decide: `({ tags: ['${tag}'] })`, ...more } } });
export const WASM = { 'content-type': 'application/wasm' };

/** A host with a folder, a cache and a copy of the plugin's file of its own. `restart` keeps the first and the last. */
export async function member(store, { admin, env, path = folder({ 'p.wasm': marked('file') }), ...more } = {}) {
  const config = {
    plugin: [{ ...puppet('p'), path: 'p.wasm', config: saying('file') }],
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0, persist: true, ...admin },
    ...(store && { store }),
    ...more,
  };
  const start = async () => {
    const server = await serve(config, { path, env: { CREDENCE_CACHE_DIR: folder()('cache'), ...env } });
    return Object.assign(server, {
      config,
      says: async () => (await send(server.urls.proxy)).json.headers['credence-tags'],
      listing: async () => (await server.admin('GET', '/plugins')).json,
      status: async () => (await server.admin('GET', '/status')).json,
      async restart() {
        server.child.kill('SIGKILL');
        await server.exited;
        return start();
      },
    });
  };
  return start();
}
