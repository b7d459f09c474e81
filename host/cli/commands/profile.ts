import { readFileSync } from 'node:fs';
import { CredenceError } from '../../base/errors.js';
import { BUILTIN } from '../../config/builtins.js';
import { noProfile, PROFILES, profileFile } from '../../config/profiles.js';
import { print, table } from '../terminal.js';

export function profile(given: string | undefined): void {
  if (given === undefined) {
    const rows = Object.entries(PROFILES).map(([name, { app }]) => [BUILTIN + name, app]);
    return void print(table(['include', 'for'], rows));
  }
  const name = given.replace(BUILTIN, '');
  const file = profileFile(name);
  if (!file) throw new CredenceError('BAD_ARGUMENT', noProfile(name));
  process.stdout.write(readFileSync(file));
}
