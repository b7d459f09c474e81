import { accessSync, constants, mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CredenceError } from '../base/errors.js';
import { cacheDirectory } from '../system/paths.js';

const MAX_CACHE_BYTES = 2 ** 30;
/** A file used this recently may be about to be loaded by another worker. */
const GRACE_MS = 60_000;

let chosen: { wanted?: string; folder: string } | undefined;

function isPrivate(folder: string): boolean {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    const { uid, mode } = statSync(folder);
    return !process.getuid || (uid === process.getuid() && (mode & 0o022) === 0);
  } catch {
    return false;
  }
}

function temporaryIn(parents: string[]): string {
  for (const parent of parents) {
    try {
      const folder = mkdtempSync(join(parent, 'credence-cache-'));
      process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
      return folder;
    } catch {
      // The next may do.
    }
  }
  const remedy = 'Set CREDENCE_CACHE_DIR to a folder that this user can write';
  throw new CredenceError('BAD_CONFIG', `there is no room for a cache in ${parents.join(' or ')}. ${remedy}`);
}

/**
 * The cache holds JavaScript that the host runs, so only this user may write there. Where the
 * folder is shared or read-only, a temporary one serves until the process ends.
 */
export function cacheFolder(): string {
  const wanted = cacheDirectory();
  if (!chosen || chosen.wanted !== wanted)
    chosen = {
      wanted,
      folder: wanted && isPrivate(wanted) ? wanted : temporaryIn([tmpdir(), ...(wanted ? [wanted] : [])]),
    };
  return chosen.folder;
}

/** Removes the least recently used artifacts once the cache passes its size. */
export async function pruneCache(folder: string): Promise<void> {
  const names = (await readdir(folder)).filter((name) => name.includes('.artifact'));
  const found = await Promise.all(
    names.map((name) =>
      stat(join(folder, name)).then(
        ({ size, mtimeMs }) => [{ name, size, mtimeMs }],
        () => [],
      ),
    ),
  );
  let total = 0;
  for (const { name, size, mtimeMs } of found.flat().sort((a, b) => b.mtimeMs - a.mtimeMs)) {
    total += size;
    if (total > MAX_CACHE_BYTES && mtimeMs < Date.now() - GRACE_MS) await rm(join(folder, name), { force: true });
  }
}
