import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { NAME } from '../../../common/contract.js';
import { CredenceError } from '../../base/errors.js';
import { COMPILER, versionOf } from '../../build/tools.js';
import { packagePath } from '../../system/paths.js';
import { paint, print } from '../terminal.js';

function generated(name: string): Record<string, string> {
  const json = (value: object): string => `${JSON.stringify(value, undefined, 2)}\n`;
  const tools = [...COMPILER, 'typescript', 'vitest'] as const;
  return {
    'package.json': json({
      name: name.toLowerCase(),
      private: true,
      type: 'module',
      scripts: {
        build: 'credence build plugin.ts',
        watch: 'credence build plugin.ts --watch --engine quickjs',
        test: 'credence test',
        typecheck: 'tsc',
      },
      // Credence is on no registry, so the project points at the copy that made it.
      devDependencies: {
        credence: `file:${packagePath()}`,
        ...Object.fromEntries(tools.map((tool) => [tool, versionOf(tool)])),
      },
    }),
    'tsconfig.json': json({
      compilerOptions: { strict: true, noEmit: true, target: 'es2023', module: 'nodenext', skipLibCheck: true },
    }),
    '.gitignore': 'node_modules/\n.credence/\n*.wasm\n',
  };
}

export function create(folder: string): void {
  const name = basename(resolve(folder));
  if (!NAME.test(name))
    throw new CredenceError('BAD_ARGUMENT', `"${name}" cannot name a plugin. Use letters, digits, ".", "_" and "-"`);
  if (existsSync(folder) && !(statSync(folder).isDirectory() && readdirSync(folder).length === 0)) {
    throw new CredenceError('BAD_ARGUMENT', `${folder} exists already, and is left as it is. Choose another name`);
  }
  const templates = packagePath('templates', 'plugin');
  const copied = readdirSync(templates).map(
    (file) => [file, readFileSync(join(templates, file), 'utf8').replaceAll('NAME', name)] as const,
  );
  mkdirSync(folder, { recursive: true });
  for (const [file, text] of [...copied, ...Object.entries(generated(name))]) writeFileSync(join(folder, file), text);
  print(
    paint(`Made ${folder}. Next:`),
    [`cd ${paint(folder)}`, 'npm install', 'npm test', 'npm run build'].map((line) => `  ${line}`).join('\n'),
  );
}
