import { percentDecode } from '../../common/text/decode.js';

export type Segment = { kind: 'text' | 'one' | 'rest'; text: string };

/** Splits `/users/{id}/{*rest}` into segments. Throws an error that follows the key's name. */
export function parseRoute(route: string): Segment[] {
  if (!route.startsWith('/') || /[?#]/.test(route)) {
    throw new Error(`is "${route}". Write a path that starts with "/" and has no query`);
  }
  const pieces = route.split('/').filter(Boolean);
  const names = new Set<string>();
  return pieces.map((piece, at): Segment => {
    const [, star, name] = /^\{(\*)?(\w+)\}$/.exec(piece) ?? [];
    if (!name) {
      if (!/[{}*]|^:/.test(piece)) return { kind: 'text', text: percentDecode(piece) };
      throw new Error(`has the segment "${piece}". Write {name} for one whole segment, or {*name} for the rest`);
    }
    if (star && pieces.slice(at + 1).some((later) => later.startsWith('{*')))
      throw new Error(`has another {*name} after ${piece}. Keep one`);
    if (names.has(name)) throw new Error(`has the parameter "${name}" twice. Rename one`);
    names.add(name);
    return { kind: star ? 'rest' : 'one', text: name };
  });
}
