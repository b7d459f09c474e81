import { readFileSync } from 'node:fs';
import { CredenceError } from '../errors.js';
import { packagePath } from '../paths.js';

const COMPILER = ['@bytecodealliance/componentize-js', 'componentize-qjs', 'esbuild'] as const;

/** The packages that only `build` needs, each with its version. A host-only install has none of them. */
export function compilerPackages(): string[] {
  const { devDependencies } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  return COMPILER.map((name) => `${name}@${devDependencies[name].replace('^', '')}`);
}

export async function loadTool<T>(name: (typeof COMPILER)[number]): Promise<T> {
  try {
    return await import(name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    const command = `npm install --save-dev ${compilerPackages().join(' ')}`;
    throw new CredenceError('BUILD_FAILED', `the compiler is not installed. Add it with:\n  ${command}`);
  }
}
