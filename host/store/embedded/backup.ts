import { chmodSync, copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { CredenceError, messageOf } from '../../base/errors.js';
import { Database, whenFree } from './database.js';

/** A host's own copy of the changes is left out, since a restored host would take that for a later history. */
const isKept = (name: string): boolean => name.endsWith('.db') || name === 'admin.token';

/** Copies a data folder while hosts may be writing to it. The target appears whole or not at all. Returns the files' names. */
export async function backUp(folder: string, target: string): Promise<string[]> {
  const names = existsSync(folder) ? readdirSync(folder).filter(isKept).sort() : [];
  if (names.length === 0)
    throw new CredenceError(
      'BAD_ARGUMENT',
      `${folder} holds no store. Name the host's config, and set CREDENCE_DATA_DIR if the host has it`,
    );
  if (existsSync(target))
    throw new CredenceError('BAD_ARGUMENT', `${target} exists already, and is left as it is. Name a new folder`);
  const draft = `${resolve(target)}.${process.pid}.partial`;
  try {
    mkdirSync(dirname(draft), { recursive: true });
    mkdirSync(draft, { mode: 0o700 });
    for (const name of names) {
      const [from, to] = [join(folder, name), join(draft, name)];
      if (name.endsWith('.db')) await whenFree(() => Database.copy(from, to));
      else copyFileSync(from, to);
      chmodSync(to, 0o600);
    }
    renameSync(draft, target);
    return names;
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    throw new CredenceError('STORE_UNAVAILABLE', `no backup was made: ${messageOf(error)}`);
  }
}
