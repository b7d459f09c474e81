import { relative } from 'node:path';
import { BASE_VERSION, CONTRACT_VERSION } from '../../common/contract.js';
import { LIBRARY_GLOBALS, WEB_GLOBALS } from '../../common/environment.js';
import { CredenceError } from '../base/errors.js';
import { LACKING_GLOBALS, LACKING_MEMBERS } from './lacking.js';
import { isAuthors, type Piece, packageOf } from './sources.js';

/** Where a bundle runs: on an engine, or in Node for an author's tests. */
export type Target = 'starlingmonkey' | 'quickjs' | 'source';

type Part = keyof typeof WEB_GLOBALS | keyof typeof LIBRARY_GLOBALS;

/** By part, the others that use it. */
const USED_BY: Partial<Record<Part, Part[]>> = {
  text: ['url', 'buffer'],
  url: ['fetch'],
  abort: ['fetch'],
  events: ['abort'],
};
/** In the order in which they run, after the globals that every plugin has. */
const LATER_PARTS: Part[] = ['process', 'timers', 'events', 'abort', 'fetch', 'crypto', 'intl', 'buffer'];
const FOR_LIBRARIES: string[] = Object.values(LIBRARY_GLOBALS).flat();

const MARK = '__global_';
const MARKED = new RegExp(`(typeof\\s*)?${MARK}(\\w+)`, 'g');
const ON_GLOBAL = `(?:globalThis|self|${MARK}(?:window|global))\\??\\.`;

/** For the bundler's `define`: renames each use of these globals, and no local of the same name. */
export const MARKS: Record<string, string> = Object.fromEntries(
  [...LACKING_GLOBALS.keys(), ...Object.values(WEB_GLOBALS).flat()]
    .filter((name) => name !== 'self')
    .map((name) => [name, MARK + name]),
);

/** One source file's share of a bundle. */
class Share {
  text: string = '';
  readonly #starts: [start: number, piece: Piece][] = [];

  add(piece: Piece): void {
    this.#starts.push([this.text.length, piece]);
    this.text += piece.text;
  }

  placeOf(index: number): string {
    const [, { file = '', line, column }] = this.#starts.findLast(([start]) => start <= index) as [number, Piece];
    return `${relative('.', file)}:${line}:${column}`;
  }
}

/** The globals that a file uses without checking first, each with the place of its first use. */
function uncheckedIn({ text }: Share): Map<string, number> {
  const uses = [...text.matchAll(MARKED)];
  const checked = new Set(uses.flatMap(([, isCheck, name]) => (isCheck ? name : [])));
  return new Map(uses.reverse().flatMap(({ 2: name = '', index }) => (checked.has(name) ? [] : [[name, index]])));
}

/** What a file uses that it cannot have. */
function problemsIn(share: Share, isLibrary: boolean): string[] {
  const globals = [...uncheckedIn(share)]
    .filter(([name]) => LACKING_GLOBALS.has(name) && !(isLibrary && FOR_LIBRARIES.includes(name)))
    .sort(([, a], [, b]) => a - b)
    .map(([name, index]) => `${share.placeOf(index)}: plugins have no ${name}. ${LACKING_GLOBALS.get(name)}`);
  const members = LACKING_MEMBERS.flatMap(({ owner, use, remedy }) =>
    Array.from(
      share.text.matchAll(use),
      ({ 1: name, index }) => `${share.placeOf(index)}: ${owner} has no ${name} here. ${remedy}`,
    ),
  );
  return [...globals, ...members];
}

export interface Needs {
  /** Files under dist/guest, in the order in which they must run. */
  before: string[];
  after: string[];
  /** The Unicode properties that its patterns may name. */
  properties: string[];
  /** What libraries use and plugins do not have. That is no error, since such code may never run. */
  warnings: string[];
  /** The packages that it has code from. */
  libraries: string[];
  /** The earliest version of the contract that has all that it uses. */
  contract: string;
  /** Whether it has parts for which the host computes. */
  computes: boolean;
}

/** Works out from a bundle that was made with MARKS which parts of the environment it needs. Throws if one is missing. */
export function needsOf(lines: Piece[][], target: Target): Needs {
  const shares = new Map<string | undefined, Share>();
  for (const piece of lines.flat()) {
    if (!shares.has(piece.file)) shares.set(piece.file, new Share());
    shares.get(piece.file)?.add(piece);
  }
  const own = [...shares].flatMap(([file, share]) => (isAuthors(file) ? share : []));
  const errors = own.flatMap((share) => problemsIn(share, false));
  if (errors.length > 0) throw new CredenceError('BUILD_FAILED', errors.join('\n'));

  const code = lines.flatMap((pieces) => pieces.map(({ text }) => text)).join('');
  // Code that takes globalThis apart may ask for anything.
  const needsAll = own.some(({ text }) => /globalThis(?!\??\.)/.test(text));
  const unchecked = new Set([...shares.values()].flatMap((share) => [...uncheckedIn(share).keys()]));
  const names = (name: string): boolean => {
    // `http.fetch` is no global, but a capital name as any object's member most likely is.
    const member = /^(?:fetch|crypto|Buffer|Event)$/.test(name) ? ON_GLOBAL : '[.{,]';
    return new RegExp(
      `(?:${MARK}|${member})${name}\\b|[{,]${name}\\b[^{}]{0,200}\\}=(?:globalThis|self)|(?:globalThis|self|global|window)\\["${name}"\\]`,
    ).test(code);
  };
  const uses = (part: Part): boolean => {
    if (part === 'process' || part === 'timers') return LIBRARY_GLOBALS[part].some((name) => unchecked.has(name));
    if (needsAll || USED_BY[part]?.some(uses)) return true;
    // A library that checks for Buffer has a way without it.
    if (part === 'buffer')
      return unchecked.has('Buffer') || own.some(({ text }) => /(?:__global_|globalThis\.)Buffer\b/.test(text));
    return (
      WEB_GLOBALS[part].some(names) || (part === 'intl' && /toLocale(?:Date|Time)?String\(|localeCompare\b/.test(code))
    );
  };
  const polyfills =
    target === 'starlingmonkey'
      ? { normalize: needsAll || /\.normalize\b/.test(code) }
      : { text: uses('text'), url: uses('url'), clone: uses('clone') };
  const files = [...shares.keys()].flatMap((file) => file ?? []);
  const hasNodeCrypto = files.some((file) => /guest.node.crypto/.test(file));
  const isLater = uses('fetch') || uses('intl') || hasNodeCrypto || code.includes(`@${CONTRACT_VERSION}"`);
  return {
    before: Object.entries(polyfills).flatMap(([name, isNeeded]) => (isNeeded ? `polyfills/${name}` : [])),
    after: LATER_PARTS.filter(uses).map((name) => `environment/${name === 'fetch' ? 'fetch/index' : name}`),
    libraries: [...new Set(files.flatMap((file) => packageOf(file) ?? []))],
    contract: isLater ? CONTRACT_VERSION : BASE_VERSION,
    computes: uses('intl') || uses('crypto') || hasNodeCrypto,
    properties: [
      ...new Set(Array.from(code.matchAll(/\\[pP]\{([\w=]{1,80})\}/g), ([, name]) => name as string)),
    ].sort(),
    warnings: [...shares]
      .flatMap(([file, share]) => (packageOf(file) ? problemsIn(share, true) : []))
      .map((problem) => `If this line of a library runs, it will fail: ${problem}`),
  };
}
