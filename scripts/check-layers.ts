// Holds every import to the table of layers in docs/reference/architecture.md. An argument names another tree to check.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { packagePath } from '../host/system/paths.js';

const root = process.argv[2] ?? packagePath();
const read = (file: string): string => readFileSync(join(root, file), 'utf8');
const layers = [...read('docs/reference/architecture.md').matchAll(/^\| `([\w/]+\/)` \|/gm)].map(
  ([, folder]) => folder as string,
);
const topOf = (path: string): string => path.slice(0, path.indexOf('/'));

/** `host/` stands for the files that lie straight in it, so that a new folder there needs a row of its own. */
function layerOf(file: string): string {
  const [top, second, ...rest] = file.split('/');
  return top === 'host' && rest.length > 0 ? `host/${second}/` : `${top}/`;
}

function mayImport(from: string, to: string): boolean {
  const isShared = to === 'common/' && from !== 'handlers/';
  return (isShared || topOf(from) === topOf(to)) && layers.indexOf(to) <= layers.indexOf(from);
}

function problemsIn(file: string): string[] {
  const layer = layerOf(file);
  if (!layers.includes(layer)) return [`${file}: ${layer} has no row. Add one`];
  return [...read(file).matchAll(/\b(?:from|import)\s*\(?\s*'(\.\.?\/[^']+)'/g)].flatMap(([, path]) => {
    const target = layerOf(posix.join(posix.dirname(file), path as string));
    return mayImport(layer, target) ? [] : `${file}: ${layer} may not import ${target}. Move what both need up`;
  });
}

const problems = [...new Set(layers.map(topOf))]
  .filter((top) => existsSync(join(root, top)))
  .flatMap((top) => readdirSync(join(root, top), { recursive: true }).map((name) => `${top}/${name}`))
  .filter((file) => file.endsWith('.ts'))
  .flatMap(problemsIn);
for (const problem of problems) console.error(`${problem} in the table of docs/reference/architecture.md`);
process.exitCode = problems.length > 0 ? 1 : 0;
