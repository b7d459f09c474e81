import { isBuiltin } from 'node:module';
import { sep } from 'node:path';
import type { Plugin } from 'esbuild';
import { packagePath } from '../system/paths.js';
import { isAuthors } from './sources.js';

/** Under dist/guest. Those with no ending are `.cjs` for `require`, and `.js` for `import`. */
const FILES: Record<string, string> = {
  buffer: 'node/buffer.js',
  crypto: 'node/crypto/index.js',
  events: 'polyfills/events',
  path: 'polyfills/path',
  querystring: 'polyfills/querystring',
  stream: 'polyfills/stream',
  string_decoder: 'polyfills/string_decoder',
  url: 'node/url.js',
  util: 'polyfills/util',
};
const FOR_LIBRARIES: Record<string, string> = { ...FILES, process: 'polyfills/process.cjs' };

export const NODE_MODULES: string[] = Object.keys(FILES);

const ASKED_AGAIN = Symbol();

/** The name of the module that this file of ours stands for. */
export function moduleAt(file: string): string | undefined {
  return NODE_MODULES.find((name) => file.replaceAll(sep, '/').includes(`guest/${FILES[name]}`));
}

/** Gives a plugin our own form of those of Node's modules that we have. */
export const nodeModules: Plugin = {
  name: 'node-modules',
  setup: (run) =>
    run.onResolve({ filter: /^(?:node:)?\w+\/?$/ }, async ({ path, importer, kind, resolveDir, pluginData }) => {
      const name = path.replace(/^node:|\/$/g, '');
      const file = isBuiltin(name) && (isAuthors(importer) ? FILES : FOR_LIBRARIES)[name];
      if (!file || pluginData === ASKED_AGAIN) return undefined;
      // A package's `browser` field may name a stand-in of its own, or say that it does without.
      const found = await run.resolve(path, { importer, kind, resolveDir, pluginData: ASKED_AGAIN });
      if (found.errors.length === 0 && !found.path.includes(`${sep}node_modules${sep}${name}${sep}`)) return undefined;
      const ending = file.includes('.') ? '' : kind === 'require-call' ? '.cjs' : '.js';
      return { path: packagePath('dist', 'guest', file + ending) };
    }),
};
