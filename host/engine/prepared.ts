import { hash } from 'node:crypto';
import { readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { signature } from '../system/watch.js';
import { artifactPath, touchArtifact } from '../translate/artifact.js';
import { cacheFolder } from '../translate/cache.js';
import { prepare } from '../translate/load.js';
import { type Reader, readerOf, readSource, type Source } from './source.js';

/** A file that changed this lately could change again within the same tick of its file system's clock. */
const SETTLED_MS = 3000;

/**
 * Has a plugin translated, and returns its SHA-256. As git does, this remembers the hash of a file
 * whose inode, size and times are as they were, so a start need not read it. A pinned file is always read.
 */
export async function prepareSource(source: Source): Promise<string> {
  const { file, knownHash } = source.sha256 ? ({} as Partial<Reader>) : readerOf(source);
  const noted = await knownHash?.();
  if (noted) return noted;
  const facts = file && (await stat(file).catch(() => undefined));
  if (!facts || Date.now() - facts.ctimeMs < SETTLED_MS) return prepare(await readSource(source));
  const memo = join(cacheFolder(), `${hash('sha256', `${file} ${signature(facts)}`)}.artifact.hash`);
  const known = await readFile(memo, 'latin1').catch(() => '');
  if (/^[0-9a-f]{64}$/.test(known) && (await touchArtifact(artifactPath(known)))) return known;
  const sha256 = await prepare(await readSource(source));
  if (signature(await stat(file).catch(() => undefined)) === signature(facts))
    await writeFile(memo, sha256).catch(() => {});
  return sha256;
}
