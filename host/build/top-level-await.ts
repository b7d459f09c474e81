// esbuild refuses a top-level `await` when it rewrites `async`, though the engines can run one. So each goes through it
// as other unary operators of the same length, and is put back afterwards.
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Message, Plugin } from 'esbuild';
import type { Piece } from './sources.js';

const DISGUISE = '~-~-~';

/** A plugin that hides the awaits which these errors are about, if all of them are. */
export function hidingAwaits(errors: Message[], folder: string): Plugin | undefined {
  if (!errors.every(({ text, location }) => text.startsWith('Top-level await') && location)) return undefined;
  return {
    name: 'top-level-await',
    setup: (run) =>
      run.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
        const places = errors.flatMap(({ location }) =>
          location && resolve(folder, location.file) === path ? location : [],
        );
        if (places.length === 0) return undefined;
        // Columns count bytes.
        const lines = (await readFile(path, 'latin1')).split(/(?<=\r\n|\n|\r(?!\n))/);
        for (const { line, column } of places) {
          const text = lines[line - 1] ?? '';
          lines[line - 1] = text.slice(0, column) + text.slice(column).replace(/^await/, DISGUISE);
        }
        return { contents: Buffer.from(lines.join(''), 'latin1'), loader: 'default' };
      }),
  };
}

export function restoreAwaits(lines: Piece[][]): void {
  const pieces = lines.flat().filter(({ text }) => text !== '');
  for (const at of pieces.keys()) {
    const run = pieces.slice(at, at + DISGUISE.length);
    if (run.length < DISGUISE.length || run.some(({ text }, index) => text !== DISGUISE[index])) continue;
    for (const [index, piece] of run.entries()) piece.text = index === 0 ? ' await ' : '';
  }
}
