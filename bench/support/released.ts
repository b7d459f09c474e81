import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packagePath } from '../../host/system/paths.js';

/** The commits of the releases. */
export const RELEASES = { first: 'ac9feff', second: 'f2c8d9b' } as const;

/** A shallow clone or a tarball lacks it. */
export const hasReleased = (commit: string = RELEASES.first): boolean =>
  spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: packagePath() }).status === 0;

/** Builds a release from the repository's history, once, and gives its folder. */
export async function buildReleased(commit: string = RELEASES.first): Promise<string> {
  const folder = packagePath('.cache', commit);
  if (existsSync(join(folder, 'built'))) return folder;
  // Two test files may ask at once. Each builds in a folder of its own, and the first to end wins.
  mkdirSync(packagePath('.cache'), { recursive: true });
  const own = mkdtempSync(`${folder}-`);
  const run = (script: string, cwd: string): Promise<unknown> =>
    promisify(execFile)('sh', ['-c', script, own], { cwd });
  try {
    await run(`git archive ${commit} | tar -x -C "$0"`, packagePath());
    symlinkSync(packagePath('node_modules'), join(own, 'node_modules'));
    await run('npm run --silent build', own);
    writeFileSync(join(own, 'built'), '');
    if (!existsSync(folder)) renameSync(own, folder);
  } finally {
    rmSync(own, { recursive: true, force: true });
  }
  return folder;
}
