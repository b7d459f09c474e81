import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CredenceError } from '../base/errors.js';
import { packagePath } from '../system/paths.js';

export const COMPILER = ['@bytecodealliance/componentize-js', 'componentize-qjs', 'esbuild'] as const;

type Tool = (typeof COMPILER)[number] | 'vitest' | 'typescript';

/** The version of a package that only authors need. A host-only install has none of them. */
export function versionOf(tool: Tool): string {
  return JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).devDependencies[tool].replace('^', '');
}

/** A tool's folder, among Credence's own packages or, since Credence may be a link, those that `near` can reach. */
function folderOf(tool: Tool, near: string): string {
  const roots = [packagePath(), near, process.cwd()].flatMap(
    (start) => createRequire(join(start, 'file')).resolve.paths(tool) ?? [],
  );
  const found = roots.map((root) => join(root, tool)).find((folder) => existsSync(join(folder, 'package.json')));
  if (found) return found;
  const tools = [...COMPILER, ...(tool === 'vitest' ? [tool] : [])].map((name) => `${name}@${versionOf(name)}`);
  const what = tool === 'vitest' ? 'the test runner' : 'the compiler';
  throw new CredenceError(
    'BUILD_FAILED',
    `${what} is not installed. Add it with:\n  npm install --save-dev ${tools.join(' ')}`,
  );
}

/** The URL of a file within a tool. */
export function toolUrl(tool: Tool, file: string, near: string): string {
  return pathToFileURL(join(folderOf(tool, near), file)).href;
}
