import { percentDecode } from '../../../common/text/decode.js';
import { cookieReadings, formReadings } from './pairs.js';
import { type Source, sourceOf } from './source.js';
import type { Value } from './value.js';

function single(text: string, values: Value[]): Source {
  return { text, values, readings: [{ values, cut: () => '' }], ambiguous: false };
}

function readPath(rawPath: string): Source {
  return single(rawPath, [
    { place: 'path', kind: 'value', text: percentDecode(rawPath), only: 'values' },
    { place: 'path', kind: 'value', text: rawPath.replaceAll('+', ' '), only: 'decoded' },
  ]);
}

function readQuery(query: string): Source {
  return sourceOf(query, formReadings('query', query));
}

function readHeader(name: string, text: string): Source {
  if (name === 'cookie') return sourceOf(text, cookieReadings(text));
  const place = `header:${name}`;
  const mark = name === 'referer' ? text.indexOf('?') : -1;
  // Apps and their analytics take search terms from the page that a visitor came from.
  const inQuery = mark < 0 ? [] : readQuery(text.slice(mark + 1)).values.map((value) => ({ ...value, place }));
  return single(text, [{ place, kind: 'value', text }, ...inQuery]);
}

/** Reads the text of `path`, `query` or `header:NAME`. */
export function readHead(source: string, text: string): Source {
  return source === 'path' ? readPath(text) : source === 'query' ? readQuery(text) : readHeader(source.slice(7), text);
}
