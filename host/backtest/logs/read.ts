import { CredenceError, messageOf } from '../../base/errors.js';
import { isTable } from '../../config/documents.js';
import type { LogKeys } from '../../config/schema.js';
import { lines, peek } from '../../system/input.js';
import { fieldsOfDirective, readCloudFront, STANDARD_FIELDS } from './cloudfront.js';
import { readCommon } from './common.js';
import { readDocument } from './document.js';
import { NOT_UTF8, type Reading } from './entry.js';
import { isHar, readHarEntry } from './har.js';
import { readJsonEntry } from './json.js';
import { readProxyLine } from './proxies.js';

/** `line` is the entry's number in a HAR file or a JSON array. */
export interface Numbered {
  line: number;
  reading: Reading;
}

const COLOUR = /\x1b\[[\d;]*m/g;
const UNKNOWN = 'it is in no known format (docs/guides/backtesting.md lists them)';

function readJsonLine(text: string, keys: LogKeys): Reading {
  let entry: unknown;
  try {
    entry = JSON.parse(text.replace(/,$/, ''));
  } catch {
    return 'it is not valid JSON. JSON Lines has one whole object on each line';
  }
  if (!isTable(entry)) return UNKNOWN;
  // Docker's json-file driver wraps each line of a container's output.
  return typeof entry.log === 'string' && 'stream' in entry
    ? readLine(entry.log.trim(), undefined, keys)
    : readJsonEntry(entry, keys);
}

/** The format is told line by line, so mixed and joined logs work. */
function readLine(text: string, fields: string[] | undefined, keys: LogKeys): Reading {
  if (/^\[\s*(?:\{|$)/.test(text))
    return 'it starts a JSON array after other lines. Put the array in a file of its own';
  if (text.startsWith('{')) return readJsonLine(text, keys);
  if (/^\d{4}-\d\d-\d\d\t\d\d:/.test(text)) return readCloudFront(text, fields ?? STANDARD_FIELDS);
  // A container's prefix has no quotes, while a logged request that holds JSON is within them.
  const prefixed = /^[^"{]{1,300}(?=\{\s*")/.exec(text)?.[0];
  if (prefixed) return readJsonLine(text.slice(prefixed.length), keys);
  return readProxyLine(text) ?? readCommon(text) ?? (fields ? readCloudFront(text, fields) : UNKNOWN);
}

async function* readLines(text: AsyncIterable<string>, keys: LogKeys): AsyncGenerator<(Reading | undefined)[]> {
  let fields: string[] | undefined;
  const read = (raw: string | undefined): Reading | undefined => {
    if (raw === undefined) return 'it is longer than 4 MiB';
    // `trim` also takes the byte-order marks of files that were joined.
    const line = (raw.includes('\x1b') ? raw.replace(COLOUR, '') : raw).replace(/^[\0\x1a]+/, '').trim();
    if (line === '' || /^#(?:Version: *[\d.]+$|Software: |Date: \d)/.test(line)) return undefined;
    if (line.startsWith('#')) {
      const named = fieldsOfDirective(line);
      fields = named ?? fields;
      return named ? undefined : 'it is a comment';
    }
    const reading = readLine(line, fields, keys);
    if (typeof reading !== 'string' && line.includes('\ufffd')) reading.warning = NOT_UTF8;
    return reading;
  };
  for await (const batch of lines(text)) yield batch.map(read);
}

/** Reads a HAR or a JSON array as one document, and anything else line by line. */
function batchesOf(start: string, text: AsyncIterable<string>, keys: LogKeys): AsyncIterable<(Reading | undefined)[]> {
  const preamble = /^(?:[\s\ufeff]|(?:#|\/\/).*[\r\n])*/.exec(start)?.[0].length ?? 0;
  async function* document(): AsyncGenerator<string> {
    let left = preamble;
    for await (const chunk of text) {
      yield chunk.slice(left);
      left = Math.max(0, left - chunk.length);
    }
  }
  if (isHar(start.slice(preamble))) return readDocument(document(), '$.log.entries.*', readHarEntry);
  if (!/^\[\s*\{/.test(start.slice(preamble))) return readLines(text, keys);
  return readDocument(document(), '$.*', (entry) => (isTable(entry) ? readJsonEntry(entry, keys) : UNKNOWN));
}

/** Streams the requests of a log in batches. A fault that ends the file early is its last skipped line. */
export async function* readLog(text: AsyncIterable<string>, keys: LogKeys = {}): AsyncGenerator<Numbered[]> {
  const { first, all } = await peek(text, 4096);
  let line = 0;
  try {
    for await (const batch of batchesOf(first.join(''), all, keys)) {
      const numbered: Numbered[] = [];
      for (const reading of batch) {
        line++;
        if (reading !== undefined) numbered.push({ line, reading });
      }
      yield numbered;
    }
  } catch (error) {
    if (error instanceof CredenceError) throw error;
    yield [{ line, reading: `the rest cannot be read: ${messageOf(error)}` }];
  }
}
