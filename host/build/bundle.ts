import { dirname, relative, resolve } from 'node:path';
import type { BuildFailure, BuildOptions, Message, Plugin } from 'esbuild';
import { CONTRACT_VERSION, IMPORTED_INTERFACES } from '../../common/contract.js';
import { locate } from '../../common/locations.js';
import { CredenceError } from '../base/errors.js';
import { packagePath } from '../system/paths.js';
import { MARKS, type Needs, needsOf, type Target } from './environment.js';
import { rangesOf } from './properties.js';
import { type Piece, piecesOf, withLocations } from './sources.js';
import { toolUrl } from './tools.js';
import { hidingAwaits, restoreAwaits } from './top-level-await.js';

export interface Bundle {
  /** For an engine, a module. For the source, the body of an async function, which passes `start` to `__ready`. */
  code: string;
  warnings: string[];
  /** The author's `file:line` for a stack of `code`. */
  locate(stack: string): string | undefined;
}

const LOCATIONS = '__credenceLocations';
const PROPERTIES = 'credence-unicode:properties';

const guestFile = (name: string): string => packagePath('dist', 'guest', `${name}.js`);
const guest = (name: string): string => JSON.stringify(guestFile(name));

function entry(file: string, target: Target, { before, after }: Needs): string {
  const imports = IMPORTED_INTERFACES.map(
    (name) => `import * as ${name} from 'credence:plugin/${name}@${CONTRACT_VERSION}';`,
  );
  const ending =
    target === 'source'
      ? '__ready(start);'
      : `${imports.join('')} export const handlers = start({ ${IMPORTED_INTERFACES.join(', ')} });`;
  return `
    ${[...before, 'environment/globals', ...after].map((name) => `import ${guest(name)};`).join('')}
    import '${PROPERTIES}';
    import { createHandlers } from ${guest('runtime')};
    import * as source from ${JSON.stringify(file)};
    const start = (imports) => createHandlers(source, imports, ${LOCATIONS});
    ${ending}`;
}

function providing(properties: string[]): Plugin {
  const ranges = rangesOf(properties);
  const contents = `import { provideProperties } from ${guest('environment/patterns')}; provideProperties(${JSON.stringify(ranges)});`;
  return {
    name: 'properties',
    setup(run) {
      run.onResolve({ filter: /^credence-unicode:/ }, () => ({ path: 'properties', namespace: 'unicode' }));
      run.onLoad({ filter: /./, namespace: 'unicode' }, () => ({ contents, resolveDir: packagePath() }));
    },
  };
}

function explain({ text, location }: Message, folder: string): string {
  const missing = /^Could not resolve "(.*)"/.exec(text)?.[1];
  let remedy = '';
  if (missing && process.getBuiltinModule(missing)) remedy = '. A plugin runs in a sandbox, which has no Node modules';
  else if (missing) remedy = missing.startsWith('.') ? '. Check the path' : '. Install it beside the plugin';
  if (missing?.endsWith('crypto')) remedy += '. Use the global crypto.subtle';
  if (!location || location.file === '<stdin>') return text + remedy;
  const place = `${relative('.', resolve(folder, location.file))}:${location.line}:${location.column + 1}`;
  return `${place}: ${text}${remedy}\n    ${location.lineText.slice(0, 200)}`;
}

async function bundled(contents: string, folder: string, more: BuildOptions): Promise<Piece[][]> {
  const esbuild: typeof import('esbuild') = await import(toolUrl('esbuild', 'lib/main.js', folder));
  const options: BuildOptions = {
    stdin: { contents, resolveDir: folder },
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
    ...more,
  };
  let hiding: Plugin | undefined;
  const { outputFiles = [] } = await esbuild
    .build(options)
    .catch((failure: BuildFailure) => {
      hiding = failure.errors && hidingAwaits(failure.errors, folder);
      if (!hiding) throw failure;
      return esbuild.build({ ...options, plugins: [...(options.plugins ?? []), hiding] });
    })
    .catch((failure: BuildFailure) => {
      if (!failure.errors) throw failure;
      throw new CredenceError('BUILD_FAILED', failure.errors.map((message) => explain(message, folder)).join('\n'));
    });
  const output = (suffix: string): string => outputFiles.find(({ path }) => path.endsWith(suffix))?.text ?? '';
  const lines = piecesOf(output('.js'), output('.map'), folder);
  if (hiding) restoreAwaits(lines);
  return lines;
}

/**
 * Bundles a plugin with its imports, the SDK, and the parts of the environment that it uses. The SDK is always this
 * package's, so any folder will do.
 */
export async function bundle(file: string, target: Target, onInput?: (file: string) => void): Promise<Bundle> {
  const folder = dirname(file);
  const survey = await bundled(`export * as source from ${JSON.stringify(file)};`, folder, {
    define: { ...MARKS, 'process.env.NODE_ENV': '"development"' },
    external: ['credence/guest', 'credence:plugin/*'],
    plugins: [{ name: 'inputs', setup: (run) => run.onLoad({ filter: /./ }, ({ path }) => void onInput?.(path)) }],
  });
  const needs = needsOf(survey, target);
  const lines = await bundled(entry(file, target, needs), folder, {
    // guest/environment has the reasons, in promise.ts and patterns.ts.
    supported: {
      'async-await': false,
      'async-generator': false,
      'for-await': false,
      'regexp-sticky-and-unicode-flags': needs.properties.length === 0,
    },
    define: { 'import.meta': '{}' },
    alias: { 'credence/guest': guestFile('index') },
    external: ['credence:plugin/*'],
    plugins: [providing(needs.properties)],
  });
  const { code, locations } = withLocations(
    lines,
    folder,
    target === 'quickjs' ? Buffer.byteLength : ({ length }) => length,
  );
  const at = code.lastIndexOf(LOCATIONS);
  return {
    code: code.slice(0, at) + JSON.stringify(locations) + code.slice(at + LOCATIONS.length),
    warnings: needs.warnings,
    locate: (stack) => {
      const found = locate(locations, stack);
      return found && relative('.', resolve(folder, found));
    },
  };
}
