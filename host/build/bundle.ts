import { SourceMap } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import type { BuildFailure, Message } from 'esbuild';
import { CONTRACT_VERSION, IMPORTED_INTERFACES } from '../../common/contract.js';
import { CredenceError } from '../base/errors.js';
import { packagePath } from '../system/paths.js';
import { toolUrl } from './tools.js';

export interface Bundle {
  code: string;
  /** The author's `file:line:column` for a place in `code`, if it came from the author's side. */
  locate(line: number, column: number): string | undefined;
}

const guest = (name: string): string => packagePath('dist', 'guest', `${name}.js`);

export interface BundleOptions {
  /** A script sets `plugin.default` to a function that takes the imports. A module imports them itself. */
  form?: 'module' | 'script';
  onInput?(file: string): void;
}

function entry(file: string, form: BundleOptions['form']): string {
  const imports = IMPORTED_INTERFACES.map(
    (name) => `import * as ${name} from 'credence:plugin/${name}@${CONTRACT_VERSION}';`,
  );
  const ending =
    form === 'script'
      ? 'export default start;'
      : `${imports.join('')} export const handlers = start({ ${IMPORTED_INTERFACES.join(', ')} });`;
  return `
    import { connect } from ${JSON.stringify(guest('globals'))};
    import { createHandlers } from ${JSON.stringify(guest('runtime'))};
    import * as source from ${JSON.stringify(file)};
    const start = (imports) => createHandlers(source, imports, connect);
    ${ending}`;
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
export async function bundle(file: string, { form = 'module', onInput }: BundleOptions = {}): Promise<Bundle> {
  const folder = dirname(file);
  const esbuild: typeof import('esbuild') = await import(toolUrl('esbuild', 'lib/main.js', folder));
  const result = await esbuild
    .build({
      stdin: { contents: entry(file, form), resolveDir: folder },
      absWorkingDir: folder,
      outfile: 'plugin.js',
      bundle: true,
      write: false,
      ...(form === 'script' ? { format: 'iife', globalName: 'plugin' } : { format: 'esm' }),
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
