import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { NAME } from '../../../common/contract.js';
import { CredenceError } from '../../base/errors.js';
import { COMPILER, versionOf } from '../../build/tools.js';
import { packagePath } from '../../system/paths.js';
import { paint, print } from '../terminal.js';

const COMPILER_OPTIONS = {
  strict: true,
  noEmit: true,
  target: 'es2023',
  lib: ['es2023'],
  module: 'nodenext',
  skipLibCheck: true,
};
const TESTS = '**/*.test.ts';

/** Credence is on no registry, so a project carries the copy that made it. Returns the tarball's path in the project. */
function packInto(folder: string): string {
  const vendor = resolve(folder, 'vendor');
  mkdirSync(vendor, { recursive: true });
  const values = ['pack', '--silent', '--ignore-scripts', '--no-update-notifier', packagePath()];
  const { status, error, stderr } = spawnSync('npm', values, {
    cwd: vendor,
    encoding: 'utf8',
    shell: process.platform === 'win32',
  });
  if (status === 0) return `vendor/${readdirSync(vendor)[0]}`;
  rmSync(vendor, { recursive: true, force: true });
  throw new CredenceError(
    'BUILD_FAILED',
    `\`npm pack\` failed (${error?.message ?? stderr.trim()}). Check that npm is installed`,
  );
}

function generated(name: string, tarball: string): Record<string, string> {
  const json = (value: object): string => `${JSON.stringify(value, undefined, 2)}\n`;
  const tools = [...COMPILER, 'typescript', 'vitest'] as const;
  return {
    'package.json': json({
      name: name.toLowerCase(),
      version: '0.1.0',
      type: 'module',
      // A host that has installed it names it as `npm:NAME`.
      files: ['plugin.wasm'],
      scripts: {
        build: 'credence build plugin.ts',
        prepack: 'credence build plugin.ts',
        watch: 'credence build plugin.ts --watch',
        serve: 'credence serve',
        test: 'credence test',
        typecheck: 'tsc && tsc -p tsconfig.test.json',
      },
      devDependencies: {
        credence: `file:${tarball}`,
        ...Object.fromEntries(tools.map((tool) => [tool, versionOf(tool)])),
      },
    }),
    // A plugin has neither Node's globals nor a browser's. Its tests run in Node.
    'tsconfig.json': json({
      compilerOptions: { ...COMPILER_OPTIONS, types: ['credence/globals'] },
      exclude: ['node_modules', TESTS],
    }),
    'tsconfig.test.json': json({ compilerOptions: { ...COMPILER_OPTIONS, types: ['node'] }, include: [TESTS] }),
    // pnpm stops at an install script that it has not been told about. None is needed.
    'pnpm-workspace.yaml': 'allowBuilds:\n  esbuild: false\n',
    '.gitignore': 'node_modules/\n.credence/\n*.wasm\n/*.tgz\n',
  };
}

export function create(folder: string): void {
  const name = basename(resolve(folder));
  if (!NAME.test(name))
    throw new CredenceError('BAD_ARGUMENT', `"${name}" cannot name a plugin. Use letters, digits, ".", "_" and "-"`);
  if (existsSync(folder) && !(statSync(folder).isDirectory() && readdirSync(folder).length === 0)) {
    throw new CredenceError('BAD_ARGUMENT', `${folder} exists already, and is left as it is. Choose another name`);
  }
  const templates = packagePath('host', 'cli', 'templates', 'plugin');
  const copied = readdirSync(templates).map(
    (file) => [file, readFileSync(join(templates, file), 'utf8').replaceAll('NAME', name)] as const,
  );
  const tarball = packInto(folder);
  for (const [file, text] of [...copied, ...Object.entries(generated(name, tarball))])
    writeFileSync(join(folder, file), text);
  print(
    paint(`Made ${folder}. Next:`),
    [`cd ${paint(folder)}`, 'npm install', 'npm test', 'npm run build'].map((line) => `  ${line}`).join('\n'),
    'Then edit plugin.ts. README.md says how to see each save live, and how to ship it.',
  );
}
