import { relative } from 'node:path';
import { WEB_GLOBALS } from '../../common/environment.js';
import { CredenceError } from '../base/errors.js';
import { isAuthors, type Piece } from './sources.js';

/** Where a bundle runs: on an engine, or in Node for an author's tests. */
export type Target = 'starlingmonkey' | 'quickjs' | 'source';

const MISSING: [names: string, remedy: string][] = [
  [
    'setTimeout setInterval setImmediate clearTimeout clearInterval clearImmediate requestAnimationFrame',
    'Time stands still in a handler. Use state with a ttl, or limits.http_timeout_ms',
  ],
  ['process', "List variables in the detection's `env`, and read them with env(name)"],
  ['Buffer', 'Use Uint8Array with TextEncoder, TextDecoder, atob and btoa'],
  ['global window', 'Use globalThis'],
  ['Intl', 'There are no locales. Use a library that brings its own data'],
  ['XMLHttpRequest WebSocket EventSource', 'Use fetch'],
  ['localStorage sessionStorage indexedDB caches', 'Use state'],
  [
    'ReadableStream WritableStream TransformStream TextDecoderStream TextEncoderStream Blob File FormData',
    'Bodies are whole. Use strings, Uint8Array and request.form',
  ],
  [
    'CompressionStream DecompressionStream',
    'request.body is decompressed already. For other data, use a library such as fflate',
  ],
  [
    'document navigator location Event EventTarget CustomEvent Worker MessageChannel BroadcastChannel __dirname __filename',
    'A plugin sees only the fields that it reads',
  ],
  [
    'WebAssembly Atomics SharedArrayBuffer Iterator Float16Array DisposableStack AsyncDisposableStack Temporal URLPattern',
    'Keep to ECMAScript 2023, or use a library in plain JavaScript',
  ],
];
const REMEDIES = new Map(MISSING.flatMap(([names, remedy]) => names.split(' ').map((name) => [name, remedy])));
const NO_CRYPTO = /subtle\.(encrypt|decrypt|generateKey|exportKey|deriveKey|deriveBits|wrapKey|unwrapKey)\b/g;

const MARK = '__global_';
const MARKED = new RegExp(`(typeof\\s*)?${MARK}(\\w+)`, 'g');
const ON_GLOBAL = `(?:globalThis|self|${MARK}(?:window|global))\\??\\.`;

/** For the bundler's `define`: renames each use of these globals, and no local of the same name. */
export const MARKS: Record<string, string> = Object.fromEntries(
  [...REMEDIES.keys(), ...Object.values(WEB_GLOBALS).flat()]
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

/** What a file uses that plugins do not have, unless it checks first. */
function problemsIn(share: Share): string[] {
  const uses = [...share.text.matchAll(MARKED)];
  const checked = new Set(uses.flatMap(([, isCheck, name]) => (isCheck ? name : [])));
  const missing = uses.flatMap(({ 2: name = '', index }) => {
    if (!REMEDIES.has(name) || checked.has(name)) return [];
    checked.add(name);
    return `${share.placeOf(index)}: plugins have no ${name}. ${REMEDIES.get(name)}`;
  });
  const remedy =
    'It has digest, importKey, verify, and sign for HMAC. For the rest, use a library such as @noble/ciphers';
  const calls = [...share.text.matchAll(NO_CRYPTO)];
  return [
    ...missing,
    ...calls.map(({ 1: name, index }) => `${share.placeOf(index)}: crypto.subtle has no ${name} here. ${remedy}`),
  ];
}

export interface Needs {
  /** Files under dist/guest, in the order in which they must run. */
  before: string[];
  after: string[];
  /** The Unicode properties that its patterns may name. */
  properties: string[];
  /** What libraries use and plugins do not have. That is no error, since such code may never run. */
  warnings: string[];
}

/** Works out from a bundle that was made with MARKS which parts of the environment it needs. Throws if one is missing. */
export function needsOf(lines: Piece[][], target: Target): Needs {
  const shares = new Map<string | undefined, Share>();
  for (const piece of lines.flat()) {
    if (!shares.has(piece.file)) shares.set(piece.file, new Share());
    shares.get(piece.file)?.add(piece);
  }
  const own = [...shares].flatMap(([file, share]) => (isAuthors(file) ? share : []));
  const errors = own.flatMap(problemsIn);
  if (errors.length > 0) throw new CredenceError('BUILD_FAILED', errors.join('\n'));

  const code = lines.flatMap((pieces) => pieces.map(({ text }) => text)).join('');
  // Code that takes globalThis apart may ask for anything.
  const needsAll = own.some(({ text }) => /globalThis(?!\??\.)/.test(text));
  const uses = (part: keyof typeof WEB_GLOBALS): boolean =>
    needsAll ||
    WEB_GLOBALS[part].some((name) => {
      // `http.fetch` is no global, but a capital name as any object's member most likely is.
      const member = /^(?:fetch|crypto)$/.test(name) ? ON_GLOBAL : '[.{,]';
      return new RegExp(
        `(?:${MARK}|${member})${name}\\b|[{,]${name}\\b[^{}]{0,200}\\}=(?:globalThis|self)|\\["${name}"\\]`,
      ).test(code);
    });
  const polyfills =
    target === 'starlingmonkey'
      ? { normalize: needsAll || /\.normalize\b/.test(code) }
      : { text: uses('text') || uses('fetch') || uses('url'), url: uses('url'), clone: uses('clone') };
  return {
    before: Object.entries(polyfills).flatMap(([name, isNeeded]) => (isNeeded ? `polyfills/${name}` : [])),
    after: (['abort', 'fetch', 'crypto'] as const).filter(uses).map((name) => `environment/${name}`),
    properties: [
      ...new Set(Array.from(code.matchAll(/\\[pP]\{([\w=]{1,80})\}/g), ([, name]) => name as string)),
    ].sort(),
    warnings: [...shares]
      .flatMap(([file, share]) => (file && !isAuthors(file) ? problemsIn(share) : []))
      .map((problem) => `If this line of a library runs, it will fail: ${problem}`),
  };
}
