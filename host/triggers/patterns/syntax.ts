/** Sorted pairs of a first and a last character code. */
export type Ranges = [first: number, last: number][];

export type Syntax =
  | { is: 'set'; ranges: Ranges }
  | { is: 'sequence' | 'choice'; parts: Syntax[]; isCopy?: true }
  | { is: 'repeat'; part: Syntax; least: number; most: number }
  | { is: 'ahead'; part: Syntax }
  | { is: 'anchor'; at: 'start' | 'end' };

const LAST = 0xffff;
const MAX_DEPTH = 32;
const EMPTY: Syntax = { is: 'sequence', parts: [] };
const ANY_TEXT: Syntax = { is: 'repeat', part: { is: 'set', ranges: [[0, LAST]] }, least: 0, most: Infinity };
// biome-ignore format: a table
const CLASSES: Record<string, Ranges> = {
  d: [[48, 57]],
  w: [[48, 57], [65, 90], [95, 95], [97, 122]],
  s: [[9, 13], [32, 32], [0xa0, 0xa0], [0x1680, 0x1680], [0x2000, 0x200a], [0x2028, 0x2029], [0x202f, 0x202f], [0x205f, 0x205f], [0x3000, 0x3000], [0xfeff, 0xfeff]],
};
const CONTROLS: Record<string, number> = { b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

const single = (code: number): Ranges => [[code, code]];

function inverse(ranges: Ranges): Ranges {
  const gaps: Ranges = [];
  let next = 0;
  for (const [first, last] of ranges.toSorted((a, b) => a[0] - b[0])) {
    if (first > next) gaps.push([next, first - 1]);
    next = Math.max(next, last + 1);
  }
  return next > LAST ? gaps : [...gaps, [next, LAST]];
}

/** What a group has matched, as a reference to it takes that again: wherever it stood, and whatever followed it. */
function textOf(part: Syntax): Syntax {
  if (part.is === 'anchor' || part.is === 'ahead') return EMPTY;
  if (part.is === 'set' || 'isCopy' in part) return part;
  return part.is === 'repeat' ? { ...part, part: textOf(part.part) } : { ...part, parts: part.parts.map(textOf) };
}

/**
 * Reads a pattern that has no flags, as one that matches wherever it does and perhaps elsewhere. Word boundaries,
 * negative look-arounds and look-behinds are left out. Throws at whatever it does not know.
 */
export function parsePattern(source: string): Syntax {
  let at = 0;
  let groupCount = 0;
  const groups: Syntax[] = [];
  const take = (token: RegExp): RegExpExecArray | null => {
    token.lastIndex = at;
    const match = token.exec(source);
    if (match) at = token.lastIndex;
    return match;
  };
  const refuse = (): never => {
    throw new Error(`the pattern cannot be read at character ${at}`);
  };

  function characters(): Ranges {
    const match = take(/\\(?:([dws])|([DWS])|([btnvfr])|x([\da-fA-F]{2})|u([\da-fA-F]{4})|(0)(?!\d)|(\W))|([^\\])/y);
    const [, kind, other, control, byte, wide, nul, escaped, plain] = match ?? refuse();
    if (kind) return CLASSES[kind] as Ranges;
    if (other) return inverse(CLASSES[other.toLowerCase()] as Ranges);
    if (control) return single(CONTROLS[control] as number);
    return single((escaped ?? plain)?.charCodeAt(0) ?? Number.parseInt(byte ?? wide ?? nul ?? '', 16));
  }

  function set(): Ranges {
    const isNegated = take(/\^/y);
    const ranges: Ranges = [];
    const only = ([range, ...more]: Ranges): number =>
      range && range[0] === range[1] && !more[0] ? range[0] : refuse();
    while (!take(/\]/y)) {
      const first = characters();
      if (take(/-(?!\])/y)) ranges.push([only(first), only(characters())]);
      else ranges.push(...first);
    }
    return isNegated ? inverse(ranges) : ranges;
  }

  function atom(depth: number): Syntax {
    if (take(/\\[bB]/y)) return EMPTY;
    const anchor = take(/[$^]/y)?.[0];
    if (anchor) return { is: 'anchor', at: anchor === '^' ? 'start' : 'end' };
    if (take(/\[/y)) return { is: 'set', ranges: set() };
    if (take(/\./y))
      return {
        is: 'set',
        ranges: inverse([
          [10, 10],
          [13, 13],
          [0x2028, 0x2029],
        ]),
      };
    const reference = take(/\\([1-9])(?!\d)/y)?.[1];
    // A group that took no part matches nothing.
    if (reference) return { is: 'choice', parts: [groups[Number(reference)] ?? ANY_TEXT, EMPTY], isCopy: true };
    const opening = take(/\((?:\?(?:[:=!]|<[=!])|(?!\?))/y)?.[0];
    if (!opening) return source[at] === '(' ? refuse() : { is: 'set', ranges: characters() };
    const number = opening === '(' ? ++groupCount : 0;
    const part = choice(depth + 1);
    take(/\)/y) ?? refuse();
    if (number) groups[number] = textOf(part);
    return opening === '(?=' ? { is: 'ahead', part } : /[!<]/.test(opening) ? EMPTY : part;
  }

  function repeated(part: Syntax): Syntax {
    const [, sign, least, comma, most] = take(/(?:([*+?])|\{(\d+)(?:(,)(\d*))?\})\??/y) ?? [];
    if (sign) return { is: 'repeat', part, least: sign === '+' ? 1 : 0, most: sign === '?' ? 1 : Infinity };
    return least ? { is: 'repeat', part, least: Number(least), most: Number(comma ? most || Infinity : least) } : part;
  }

  function choice(depth: number): Syntax {
    if (depth > MAX_DEPTH) refuse();
    const parts: Syntax[] = [];
    do {
      const sequence: Syntax[] = [];
      while (at < source.length && source[at] !== '|' && source[at] !== ')') sequence.push(repeated(atom(depth)));
      parts.push({ is: 'sequence', parts: sequence.filter((part) => part !== EMPTY) });
    } while (take(/\|/y));
    return { is: 'choice', parts };
  }

  const whole = choice(0);
  return at < source.length ? refuse() : whole;
}
