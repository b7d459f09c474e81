import { CredenceError } from '../base/errors.js';

const known = new Map<string, number[]>();
let everyCharacter: string[] | undefined;

/** All of Unicode in order. The surrogates are in two runs, so that none pairs with another. */
function runs(): string[] {
  const run = (first: number, last: number): string =>
    Array.from({ length: last - first + 1 }, (_, at) => String.fromCodePoint(first + at)).join('');
  everyCharacter ??= [run(0, 0xdbff), run(0xdc00, 0x10ffff)];
  return everyCharacter;
}

function patternFor(name: string, flags: string): RegExp | undefined {
  try {
    return new RegExp(`\\p{${name}}+`, flags);
  } catch {
    return undefined;
  }
}

/** The ranges of each Unicode property, as this Node has them. A name that is no property may be any other text. */
export function rangesOf(names: string[]): Record<string, number[]> {
  const entries = names.flatMap((name): [string, number[]][] => {
    const pattern = patternFor(name, 'gu');
    if (!pattern && patternFor(name, 'v'))
      throw new CredenceError(
        'BUILD_FAILED',
        `plugins have no \\p{${name}}, which matches strings. Use \\p{Extended_Pictographic}`,
      );
    if (!pattern) return [];
    const ends = ([text]: RegExpMatchArray): number[] =>
      [text, [...text.slice(-2)].at(-1)].map((end) => end?.codePointAt(0) as number);
    known.set(name, known.get(name) ?? runs().flatMap((run) => [...run.matchAll(pattern)].flatMap(ends)));
    return [[name, known.get(name) as number[]]];
  });
  return Object.fromEntries(entries);
}
