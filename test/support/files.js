import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ENGINES = ['starlingmonkey', 'quickjs'];
export const here = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const fixture = (name, engine = 'quickjs') => here(`.cache/fixtures/${name}-${engine}.wasm`);

/** A new folder with these files. The result gives paths within it, and has `remove`. */
export function makeFolder(files = {}) {
  const root = mkdtempSync(join(tmpdir(), 'credence-test-'));
  const path = (name = '') => join(root, name);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  }
  return Object.assign(path, { remove: () => rmSync(root, { recursive: true, force: true }) });
}
