import { realpath } from 'node:fs/promises';
import { dirname, relative, resolve } from 'node:path';
import { parse, TomlError } from 'smol-toml';
import { CredenceError, messageOf } from '../base/errors.js';
import { decodeFile } from '../base/text.js';
import { readBounded } from '../system/files.js';
import { BUILTIN } from './builtins.js';
import { lineOf, type Path } from './locate.js';
import { noProfile, profileFile, profileOf } from './profiles.js';

const MAX_FILES = 256;
const MAX_FILE_MIB = 8;

export type Table = Record<string, unknown>;

/** One TOML file, or the object given to `createHost`. */
export interface Document {
  table: Table;
  folder: string;
  file?: string;
  text?: string;
}

export function isTable(value: unknown): value is Table {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

export function showFile(file: string): string {
  if (profileOf(file)) return BUILTIN + profileOf(file);
  const near = relative('.', file);
  return near.startsWith('..') || near === '' ? file : near;
}

/** `file:line`, or as much of it as is known. */
export function placeIn({ file, text }: Document, path: Path): string {
  const line = text && lineOf(text, path);
  return `${file ? showFile(file) : 'config'}${line ? `:${line}` : ''}`;
}

async function readDocument(file: string, from: string | undefined): Promise<Document> {
  try {
    const text = decodeFile(await readBounded(file, MAX_FILE_MIB));
    return { table: parse(text, { maxDepth: 32 }), folder: dirname(file), file, text };
  } catch (cause) {
    // The parser's message quotes the lines around the fault, which may hold a secret.
    const message =
      cause instanceof TomlError
        ? `${showFile(file)}:${cause.line}:${cause.column}: ${cause.message.split('\n')[0]}. Correct the syntax there`
        : `${from ? `${from}: include ` : ''}${showFile(file)}: ${messageOf(cause)}`;
    throw new CredenceError('BAD_CONFIG', message);
  }
}

function includedFile(path: string, folder: string, from: string): string {
  const name = path.slice(BUILTIN.length);
  const file = path.startsWith(BUILTIN) ? profileFile(name) : resolve(folder, path);
  if (!file) throw new CredenceError('BAD_CONFIG', `${from}: ${noProfile(name)}`);
  return file;
}

/** A config and all that it includes, each once, with included files before the one that includes them. */
export async function readDocuments(source: string | Table, onFile?: (file: string) => void): Promise<Document[]> {
  const documents: Document[] = [];
  const seen = new Set<string>();

  async function visitFile(file: string, chain: string[], from?: string): Promise<void> {
    onFile?.(file);
    const real = await realpath(file).catch(() => file);
    if (chain.includes(real)) {
      const cycle = [...chain.slice(chain.indexOf(real)), real].map(showFile).join(' -> ');
      throw new CredenceError('BAD_CONFIG', `${from}: include makes a cycle: ${cycle}. Remove one of these includes`);
    }
    if (seen.has(real)) return;
    if (seen.add(real).size > MAX_FILES) {
      throw new CredenceError('BAD_CONFIG', `${from}: over ${MAX_FILES} files are included. Merge some`);
    }
    await visit(await readDocument(file, from), [...chain, real]);
  }

  async function visit(document: Document, chain: string[]): Promise<void> {
    const { include } = document.table;
    for (const [index, entry] of (Array.isArray(include) ? include : []).entries()) {
      const path = isTable(entry) ? entry.path : entry;
      const from = placeIn(document, ['include', index]);
      if (typeof path === 'string') await visitFile(includedFile(path, document.folder, from), chain, from);
    }
    documents.push(document);
  }

  await (typeof source === 'string' ? visitFile(resolve(source), []) : visit({ table: source, folder: resolve() }, []));
  return documents;
}

export interface Merged {
  table: Table;
  /** The document that a path of the merged table came from, and its path there. */
  origin(path: Path): { document: Document; path: Path };
}

/**
 * Lists are joined. Within a table, a later document's key replaces an earlier one's. Profiles hold only lists, and go
 * last, so that the operator's own form for a route is found first.
 */
export function merge(documents: Document[]): Merged {
  const table: Table = Object.create(null);
  const owners = new Map<string, { document: Document; key?: PropertyKey }>();
  const isProfile = ({ file }: Document): number => Number(profileOf(file) !== undefined);
  for (const document of documents.toSorted((a, b) => isProfile(a) - isProfile(b))) {
    for (const [name, value] of Object.entries(document.table)) {
      if (value === undefined) continue;
      const before = table[name];
      const offset = Array.isArray(before) ? before.length : 0;
      if (Array.isArray(before) && Array.isArray(value)) table[name] = [...before, ...value];
      else table[name] = isTable(before) && isTable(value) ? { ...before, ...value } : value;
      owners.set(name, { document });
      if (Array.isArray(value))
        for (const key of value.keys()) owners.set(`${name}.${offset + key}`, { document, key });
      if (isTable(value)) for (const key of Object.keys(value)) owners.set(`${name}.${key}`, { document, key });
    }
  }
  return {
    table,
    origin(path) {
      const [name = '', key = '', ...rest] = path;
      const owner = owners.get(`${String(name)}.${String(key)}`) ?? owners.get(String(name));
      const document = owner?.document ?? (documents.at(-1) as Document);
      return { document, path: owner?.key === undefined ? path : [name, owner.key, ...rest] };
    },
  };
}
