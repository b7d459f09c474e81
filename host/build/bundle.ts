import { SourceMap } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import type { BuildFailure, Message } from 'esbuild';
import { CredenceError } from '../errors.js';
import { packagePath } from '../paths.js';
import { CONTRACT_VERSION, IMPORTED_INTERFACES } from '../sandbox/contract.js';
import { loadTool } from './tools.js';

export interface Bundle {
  code: string;
  /** The author's `file:line:column` for a place in `code`, if it came from the author's side. */
  locate(line: number, column: number): string | undefined;
}

const guest = (name: string): string => packagePath('dist', 'guest', `${name}.js`);

function entry(file: string): string {
  const imports = IMPORTED_INTERFACES.map(
    (name) => `import * as ${name} from 'credence:plugin/${name}@${CONTRACT_VERSION}';`,
  );
  return `
    import { connect } from ${JSON.stringify(guest('globals'))};
    import { createHandlers } from ${JSON.stringify(guest('runtime'))};
    import * as plugin from ${JSON.stringify(file)};
    ${imports.join('\n')}
    export const handlers = createHandlers(plugin, { ${IMPORTED_INTERFACES.join(', ')} }, connect);`;
}

function explain({ text, location }: Message, folder: string): string {
  const missing = /^Could not resolve "(.*)"/.exec(text)?.[1];
  let remedy = '';
  if (missing && process.getBuiltinModule(missing)) remedy = '. A plugin runs in a sandbox, which has no Node modules';
  else if (missing) remedy = missing.startsWith('.') ? '. Check the path' : '. Install it beside the plugin';
  if (!location || location.file === '<stdin>') return text + remedy;
  const place = `${relative('.', resolve(folder, location.file))}:${location.line}:${location.column + 1}`;
  return `${place}: ${text}${remedy}\n    ${location.lineText.slice(0, 200)}`;
}

/** Bundles a plugin with its imports and the SDK. The SDK is always this package's, so any folder will do. */
export async function bundle(file: string, onInput?: (file: string) => void): Promise<Bundle> {
  const esbuild = await loadTool<typeof import('esbuild')>('esbuild');
  const folder = dirname(file);
  const result = await esbuild
    .build({
      stdin: { contents: entry(file), resolveDir: folder },
      absWorkingDir: folder,
      outfile: 'plugin.js',
      bundle: true,
      write: false,
      format: 'esm',
      target: 'es2022',
      platform: 'browser',
      // Also drops the comments that name each source's path on this machine.
      minifyWhitespace: true,
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
      alias: { 'credence/guest': guest('index') },
      external: ['credence:plugin/*'],
      plugins: [{ name: 'inputs', setup: (run) => run.onLoad({ filter: /./ }, ({ path }) => void onInput?.(path)) }],
    })
    .catch((failure: BuildFailure) => {
      if (!failure.errors) throw failure;
      throw new CredenceError('BUILD_FAILED', failure.errors.map((message) => explain(message, folder)).join('\n'));
    });
  const output = (suffix: string): string => result.outputFiles.find(({ path }) => path.endsWith(suffix))?.text ?? '';
  return {
    code: output('.js'),
    locate(line, column) {
      const found = new SourceMap(JSON.parse(output('.map'))).findEntry(line - 1, column - 1);
      if (!('originalSource' in found) || found.originalSource === '<stdin>') return undefined;
      const source = resolve(folder, found.originalSource);
      if (source.startsWith(packagePath('dist'))) return undefined;
      return `${relative('.', source)}:${found.originalLine + 1}:${found.originalColumn + 1}`;
    },
  };
}
