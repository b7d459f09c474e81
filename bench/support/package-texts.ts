import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../host/system/paths.js';

/** About as long as a bug report. */
const PIECE_LENGTH = 2500;

/** The READMEs and changelogs of the installed packages, cut at blank lines. They are real text, and full of quoted code. */
export function packageTexts(): string[] {
  const root = packagePath('node_modules');
  const folders = readdirSync(root).flatMap((name) =>
    name.startsWith('@') ? readdirSync(join(root, name)).map((inner) => join(root, name, inner)) : join(root, name),
  );
  const files = folders
    .filter((folder) => existsSync(join(folder, 'package.json')))
    .flatMap((folder) =>
      readdirSync(folder).flatMap((name) =>
        /^(?:readme|changelog|history)\.md$/i.test(name) ? join(folder, name) : [],
      ),
    );
  const pieces = files.flatMap((file) => {
    const made = [''];
    for (const paragraph of readFileSync(file, 'utf8').split(/(?<=\n\r?\n)/)) {
      if ((made.at(-1) as string).length > PIECE_LENGTH) made.push('');
      made[made.length - 1] += paragraph.slice(0, 4 * PIECE_LENGTH);
    }
    return made;
  });
  return [...new Set(pieces)];
}
