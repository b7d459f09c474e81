import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

export const NPM = 'npm:';

const SPECIFIER = /^((?:@\w[\w.-]*\/)?\w[\w.-]*)((?:\/\w[\w.-]*)*)$/;

/** As Node does, this looks in each `node_modules` from the folder upwards. */
function packageFolder(name: string, folder: string): string | undefined {
  const here = join(folder, 'node_modules', name);
  if (existsSync(join(here, 'package.json'))) return here;
  return dirname(folder) === folder ? undefined : packageFolder(name, dirname(folder));
}

/** The component that `npm:NAME` or `npm:NAME/FILE` means. None of the package's code is run. */
export function installedComponent(path: string, folder: string): string {
  const [, name, file] = SPECIFIER.exec(path.slice(NPM.length)) ?? [];
  if (!name)
    throw new Error('must be like npm:@team/name or npm:@team/name/plugin.wasm. The version belongs in package.json');
  const root = packageFolder(name, resolve(folder));
  if (!root) throw new Error(`names a package that is not installed. Run: npm install ${name}`);
  if (file) return join(root, file);
  const components = ['', 'dist']
    .filter((part) => existsSync(join(root, part)))
    .flatMap((part) => readdirSync(join(root, part)).map((entry) => join(part, entry)))
    .filter((entry) => entry.endsWith('.wasm'));
  const [only] = components;
  if (only && components.length === 1) return join(root, only);
  const found = only ? `${components.length} .wasm files` : 'no .wasm file at its top or in dist/';
  throw new Error(`names a package with ${found}. Name one, as ${NPM}${name}/${only ?? 'FILE'}`);
}
