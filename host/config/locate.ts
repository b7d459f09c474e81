export type Path = readonly PropertyKey[];

const KEY = String.raw`(?:[\w-]+|"[^"]*"|'[^']*')`;
const DOTTED = String.raw`${KEY}(?:\s*\.\s*${KEY})*`;
const HEADER = new RegExp(String.raw`^\s*(\[\[?)\s*(${DOTTED})\s*\]`);
const ASSIGNMENT = new RegExp(String.raw`^\s*(${DOTTED})\s*=`);

function keysOf(dotted: string): string[] {
  return (dotted.match(new RegExp(KEY, 'g')) ?? []).map((key) => key.replace(/^["']|["']$/g, ''));
}

/** The line of a TOML text that comes nearest to defining a path. The parser keeps no positions. */
export function lineOf(text: string, path: Path): number | undefined {
  const lengths = new Map<string, number>();
  let table: PropertyKey[] = [];
  let best = { depth: 0, line: undefined as number | undefined };
  for (const [index, line] of text.split('\n').entries()) {
    const header = HEADER.exec(line);
    if (header) {
      const keys = keysOf(header[2] as string);
      table = [];
      for (const [depth, key] of keys.entries()) {
        const id = [...table, key].join('\0');
        if (header[1] === '[[' && depth === keys.length - 1) lengths.set(id, (lengths.get(id) ?? 0) + 1);
        const length = lengths.get(id);
        table.push(key, ...(length ? [length - 1] : []));
      }
    }
    const assigned = header ? '' : ASSIGNMENT.exec(line)?.[1];
    if (assigned === undefined) continue;
    const defined = [...table, ...keysOf(assigned)];
    let depth = 0;
    while (depth < path.length && defined[depth] === path[depth]) depth++;
    if (depth > best.depth) best = { depth, line: index + 1 };
  }
  return best.line;
}

export function showPath(path: Path): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at ? '.' : ''}${String(key)}`)).join('');
}
