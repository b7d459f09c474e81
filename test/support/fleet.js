import { copyFileSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { artifactPath } from '../../host/translate/artifact.js';
import { prepare } from '../../host/translate/load.js';
import { name, section } from '../../host/translate/meter/bytes.js';
import { echo, fixture, folder, listen, puppet, send, serve } from './index.js';

/** The puppet, with other bytes for each mark. */
export const marked = (mark) => Buffer.concat([readFileSync(fixture('puppet')), section(0, name(mark))]);
export const saying = (tag, more) => ({ detections: { a: { decide: `({ tags: ['${tag}'] })`, ...more } } });
export const WASM = { 'content-type': 'application/wasm' };

/** It has only the translation of the file that every host starts on, which would take each of them seconds. */
async function newCache() {
  const [cache, artifact] = [folder(), artifactPath(await prepare(marked('file')))];
  copyFileSync(artifact, cache(basename(artifact)));
  return cache();
}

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
    const server = await serve(config, { path, env: { CREDENCE_CACHE_DIR: await newCache(), ...env } });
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
