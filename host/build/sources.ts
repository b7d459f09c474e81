import { relative, resolve, sep } from 'node:path';
import { decode } from '@jridgewell/sourcemap-codec';
import { type Locations, THROWN_AT } from '../../common/locations.js';
import { packagePath } from '../system/paths.js';

/** A stretch of a bundle that comes from one place. Lines and columns count from 1. */
export interface Piece {
  text: string;
  /** An absolute path, or undefined for the bundler's own code. */
  file?: string;
  line: number;
  column: number;
}

/** Whether a file is the author's, and not a library's or the SDK's. */
export function isAuthors(file: string | undefined): file is string {
  return file !== undefined && !file.split(sep).includes('node_modules') && !file.startsWith(packagePath('dist') + sep);
}

/** Cuts each line of a bundle into pieces by its source map. */
export function piecesOf(code: string, map: string, folder: string): Piece[][] {
  const { sources, mappings } = JSON.parse(map) as { sources: string[]; mappings: string };
  const files = sources.map((source) => (/^<|^\w{2,}:/.test(source) ? undefined : resolve(folder, decodeURI(source))));
  const segments = decode(mappings);
  return code.split('\n').map((text, at) => {
    const starts = segments[at]?.[0]?.[0] === 0 ? segments[at] : [[0], ...(segments[at] ?? [])];
    return starts.map(([start, source = -1, line = 0, column = 0], index) => ({
      text: text.slice(start, starts[index + 1]?.[0]),
      file: files[source],
      line: line + 1,
      column: column + 1,
    }));
  });
}

/**
 * Puts a bundle together again, with a table of the author's lines, and with each of their throws marked.
 * `widthOf` counts columns as the engine does.
 */
export function withLocations(
  lines: Piece[][],
  folder: string,
  widthOf: (text: string) => number,
): { code: string; locations: Locations } {
  const files: string[] = [];
  const numbers = new Map<string | undefined, number>();
  const numberOf = (file: string | undefined): number => {
    if (!numbers.has(file))
      numbers.set(file, isAuthors(file) ? files.push(relative(folder, file).replaceAll(sep, '/')) - 1 : -1);
    return numbers.get(file) as number;
  };
  const spans: number[] = [];
  const code = lines.map((pieces, at) => {
    let column = 1;
    const texts = pieces.map(({ text, ...piece }, index) => {
      const file = numberOf(piece.file);
      const line = file < 0 ? 0 : piece.line;
      if (text && (spans.at(-2) !== file || spans.at(-1) !== line)) spans.push(at + 1, column, file, line);
      const isThrow = file >= 0 && text.startsWith('throw') && !pieces[index - 1]?.text.endsWith('.');
      const isMarked = isThrow && /^throw(?:["'`{]| (?!new ))/.test(text + (pieces[index + 1]?.text ?? ''));
      const written = isMarked ? `throw globalThis.${THROWN_AT}=${spans.length / 4 - 1},${text.slice(5)}` : text;
      column += widthOf(written);
      return written;
    });
    return texts.join('');
  });
  return { code: code.join('\n'), locations: { files, spans } };
}

/** The name of the library that a file belongs to. The SDK is none. */
export function packageOf(file: string | undefined): string | undefined {
  if (!file || file.startsWith(packagePath('dist') + sep)) return undefined;
  return /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(file.replaceAll(sep, '/'))?.[1];
}
