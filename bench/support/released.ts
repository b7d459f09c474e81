import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { packagePath } from '../../host/system/paths.js';

/** The commits of the releases. */
export const RELEASES = { first: 'ac9feff', second: 'f2c8d9b' } as const;

/** A shallow clone or a tarball lacks it. */
export const hasReleased = (commit: string = RELEASES.first): boolean =>
  spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: packagePath() }).status === 0;

/** Takes a lock, unless a living process has it. The lock is a link that names that process. */
function takes(lock: string): boolean {
  try {
    symlinkSync(String(process.pid), lock);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
  try {
    process.kill(Number(readlinkSync(lock)), 0);
  } catch {
    rmSync(lock, { force: true });
  }
  return false;
}

/** A release's `npm run build`, without checking its types again, and without optimising jco for a single use. */
const BUILD = 'npx tsc --noCheck && node --no-wasm-dynamic-tiering --no-wasm-tier-up dist/scripts/build.js';

/** Builds a release from the repository's history, once, and gives its folder. Several test files may ask at once. */
export async function buildReleased(commit: string = RELEASES.first): Promise<string> {
  const folder = packagePath('.cache', commit);
  const [lock, built] = [`${folder}.lock`, join(folder, 'built')];
  const run = (script: string, cwd: string): Promise<unknown> =>
    promisify(execFile)('sh', ['-c', script, folder], { cwd });
  mkdirSync(packagePath('.cache'), { recursive: true });
  while (!takes(lock)) await sleep(200);
  try {
    if (existsSync(built)) return folder;
    await run(`rm -rf "$0" && mkdir "$0" && git archive ${commit} | tar -x -C "$0"`, packagePath());
    symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'));
    await run(BUILD, folder);
    writeFileSync(built, '');
    return folder;
  } finally {
    rmSync(lock, { force: true });
  }
}
