import { dirname, relative, resolve } from 'node:path';
import type { BuildFailure, BuildOptions, Message, Plugin } from 'esbuild';
import { importedInterfaces } from '../../common/contract.js';
import { NEEDS_HOST } from '../../common/environment.js';
import { locate } from '../../common/locations.js';
import { CredenceError, messageOf } from '../base/errors.js';
import { packagePath } from '../system/paths.js';
import { MARKS, type Needs, needsOf, type Target } from './environment.js';
import { LACKING_MEMBERS, remedyForModule } from './lacking.js';
import { moduleAt, nodeModules } from './node-modules.js';
import { rangesOf } from './properties.js';
import { type Piece, packageOf, piecesOf, withLocations } from './sources.js';
import { toolUrl } from './tools.js';
import { hidingAwaits, restoreAwaits } from './top-level-await.js';

export interface Bundle extends Pick<Needs, 'warnings' | 'libraries' | 'contract'> {
  /** For an engine, a module. For the source, the body of an async function, which passes `start` to `__ready`. */
  code: string;
  /** The author's `file:line` for a stack of `code`. */
  locate(stack: string): string | undefined;
  /** The same plugin, with its top-level code put off until it is loaded. Undefined where that would gain nothing. */
  deferred?(): Promise<Bundle>;
}

const LOCATIONS = '__credenceLocations';
const PRODUCTION = '"production"';
const PROPERTIES = 'credence-unicode:properties';

const guestFile = (name: string): string => packagePath('dist', 'guest', `${name}.js`);
const guest = (name: string): string => JSON.stringify(guestFile(name));

function entry(file: string, target: Target, { before, after, contract }: Needs, isDeferred: boolean): string {
  const names = importedInterfaces(contract);
  const imports = names.map((name) => `import * as ${name}$ from 'credence:plugin/${name}@${contract}';`);
  const ending =
    target === 'source'
      ? '__ready(start);'
      : `${imports.join('')} export const handlers = start({ ${names.map((name) => `${name}: ${name}$`)} });`;
  const path = JSON.stringify(file);
  return `
    ${[...before, 'environment/globals', ...after].map((name) => `import ${guest(name)};`).join('')}
    import '${PROPERTIES}';
    import { createHandlers } from ${guest('runtime')};
    ${isDeferred ? `const source = () => require(${path});` : `import * as source from ${path};`}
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

/** The contract's interfaces, in the version for which the plugin is built. */
const contractAt = (version: string): Plugin => ({
  name: 'contract',
  setup: (run) =>
    run.onResolve({ filter: /^credence:plugin\// }, ({ path }) => ({
      path: path.replace(/@.*/, `@${version}`),
      external: true,
    })),
});

function withRemedy(text: string, library?: string): string {
  const [, file = '', member] = /^No matching export in "(.*)" for import "(.*)"/.exec(text) ?? [];
  if (moduleAt(file)) {
    const owner = `node:${moduleAt(file)}`;
    const remedy = LACKING_MEMBERS.find((lacking) => lacking.owner === owner)?.remedy;
    return `${owner} has no ${member} here. ${remedy ?? 'docs/reference/environment.md lists what it has'}`;
  }
  const missing = /^Could not resolve "(.*)"/.exec(text)?.[1];
  if (!missing) return text;
  if (process.getBuiltinModule(missing)) return `plugins have no ${missing}. ${remedyForModule(missing, library)}`;
  return `${text}. ${missing.startsWith('.') ? 'Check the path' : 'Install it beside the plugin'}`;
}

function explain({ text, location }: Message, folder: string): string {
  if (!location || location.file === '<stdin>') return withRemedy(text);
  const place = `${relative('.', resolve(folder, location.file))}:${location.line}:${location.column + 1}`;
  return `${place}: ${withRemedy(text, packageOf(location.file))}\n    ${location.lineText.slice(0, 200)}`;
}

async function bundled(
  contents: string,
  folder: string,
  more: BuildOptions,
  mayAwait: boolean = true,
): Promise<Piece[][]> {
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
      hiding = mayAwait && failure.errors ? hidingAwaits(failure.errors, folder) : undefined;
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
    define: { ...MARKS, 'process.env.NODE_ENV': PRODUCTION },
    external: ['credence/guest', 'credence:plugin/*'],
    plugins: [
      nodeModules,
      { name: 'inputs', setup: (run) => run.onLoad({ filter: /./ }, ({ path }) => void onInput?.(path)) },
    ],
  });
  const needs = needsOf(survey, target);
  const deferred = needs.computes ? () => assemble(file, target, needs, true) : undefined;
  return { ...(await assemble(file, target, needs, false)), deferred };
}

/** Runs a bundle's top-level code by `run`. If that fails, as it does for want of the host, the deferred form is tried. */
export async function inEitherForm<T>(source: Bundle, run: (form: Bundle) => Promise<T>): Promise<T> {
  try {
    return await run(source);
  } catch (first) {
    // With a top-level await, there is no such form.
    const form = await source.deferred?.().catch(() => undefined);
    if (!form) throw first;
    return run(form).catch((second) => {
      throw messageOf(first).includes(NEEDS_HOST) ? second : first;
    });
  }
}

async function assemble(file: string, target: Target, needs: Needs, isDeferred: boolean): Promise<Bundle> {
  const folder = dirname(file);
  const lines = await bundled(
    entry(file, target, needs, isDeferred),
    folder,
    {
      // guest/environment has the reasons, in jobs.ts and patterns.ts.
      supported: {
        'async-await': false,
        'async-generator': false,
        'for-await': false,
        'regexp-sticky-and-unicode-flags': needs.properties.length === 0,
      },
      define: { 'import.meta': '{}', 'process.env.NODE_ENV': PRODUCTION },
      alias: { 'credence/guest': guestFile('index') },
      plugins: [nodeModules, contractAt(needs.contract), providing(needs.properties)],
    },
    !isDeferred,
  );
  const { code, locations } = withLocations(
    lines,
    folder,
    target === 'quickjs' ? Buffer.byteLength : ({ length }) => length,
  );
  const at = code.lastIndexOf(LOCATIONS);
  return {
    code: code.slice(0, at) + JSON.stringify(locations) + code.slice(at + LOCATIONS.length),
    warnings: needs.warnings,
    libraries: needs.libraries,
    contract: needs.contract,
    locate: (stack) => {
      const found = locate(locations, stack);
      return found && relative('.', resolve(folder, found));
    },
  };
}
