import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf } from '../base/errors.js';
import { allocate } from './allocate.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path',
  EACCES: 'permission is denied. Let this user read it',
  EISDIR: 'it is a folder. Name a file',
};

export function explainFileError(error: unknown): string {
  return CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/** As `readFile`, into memory that returns to the system. */
export async function readWhole(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    // Some files, such as those under /proc, have content and no size.
    if (size === 0) return await file.readFile();
    const block = allocate(size);
    let length = 0;
    for (let bytesRead = 1; bytesRead > 0 && length < size; length += bytesRead)
      ({ bytesRead } = await file.read(block, length, size - length));
    return block.subarray(0, length);
  } finally {
    await file.close();
  }
}

/** Reads a regular file of bounded size. A pipe or device could block, or never end. */
export async function readBounded(path: string, maxMiB: number): Promise<Buffer> {
  try {
    const facts = await stat(path);
    if (!facts.isFile()) throw new Error(facts.isDirectory() ? CAUSES.EISDIR : 'it is not a regular file');
    if (facts.size > maxMiB * 2 ** 20) throw new Error(`it is larger than the limit of ${maxMiB} MiB`);
    return await readWhole(path);
  } catch (cause) {
    throw new Error(explainFileError(cause), { cause });
  }
}

/** A reader sees the old file or the new one, never part of either, even after a power cut. */
export async function writeAtomically(path: string, content: Uint8Array | string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const partial = `${path}.${randomUUID()}.partial`;
  try {
    await writeFile(partial, content, { flush: true });
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
