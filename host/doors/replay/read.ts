import { CredenceError, messageOf } from '../../base/errors.js';
import { isTable } from '../../config/documents.js';
import { fieldsOfDirective, readCloudFront, STANDARD_FIELDS } from './formats/cloudfront.js';
import { readCommon } from './formats/common.js';
import { NOT_UTF8, type Reading } from './formats/entry.js';
import { isHar, readHar } from './formats/har.js';
import { readJsonEntry } from './formats/json.js';
import { lines, peek } from './input.js';

/** `line` is the entry's number in a HAR file. */
export interface Numbered {
  line: number;
  reading: Reading;
}

const COLOUR = /\x1b\[[\d;]*m/g;
const UNKNOWN = 'it is in no known format (Apache, nginx, Caddy, CloudFront, HAR or JSON Lines)';

function readJsonLine(text: string): Reading {
  let entry: unknown;
  try {
    entry = JSON.parse(text.replace(/,$/, ''));
  } catch {
    return 'it is not valid JSON. JSON Lines has one whole object on each line';
  }
  if (!isTable(entry)) return UNKNOWN;
  // Docker's json-file driver wraps each line of a container's output.
  return typeof entry.log === 'string' && 'stream' in entry
    ? readLine(entry.log.trim(), undefined)
    : readJsonEntry(entry);
}

/** The format is told line by line, so mixed and joined logs work. */
function readLine(text: string, fields: string[] | undefined): Reading {
  if (/^\[\s*(?:\{|$)/.test(text)) return 'it starts a JSON array. Put one object on each line, as `jq -c .[]` does';
  if (text.startsWith('{')) return readJsonLine(text);
  if (/^\d{4}-\d\d-\d\d\t\d\d:/.test(text)) return readCloudFront(text, fields ?? STANDARD_FIELDS);
  // A container's prefix has no quotes, while a logged request that holds JSON is within them.
  const prefixed = /^[^"{]{1,300}(?=\{\s*")/.exec(text)?.[0];
  if (prefixed) return readJsonLine(text.slice(prefixed.length));
  return readCommon(text) ?? (fields ? readCloudFront(text, fields) : UNKNOWN);
}

async function* readLines(text: AsyncIterable<string>): AsyncGenerator<(Reading | undefined)[]> {
  let fields: string[] | undefined;
  const read = (raw: string | undefined): Reading | undefined => {
    if (raw === undefined) return 'it is longer than 4 MiB';
    // `trim` also takes the byte-order marks of files that were joined.
    const line = (raw.includes('\x1b') ? raw.replace(COLOUR, '') : raw).replace(/^[\0\x1a]+/, '').trim();
    if (line === '' || /^#Version: *[\d.]+$/.test(line)) return undefined;
    if (line.startsWith('#')) {
      const named = fieldsOfDirective(line);
      fields = named ?? fields;
      return named ? undefined : 'it is a comment';
    }
    const reading = readLine(line, fields);
    if (typeof reading !== 'string' && line.includes('\ufffd')) reading.warning = NOT_UTF8;
    return reading;
  };
  for await (const batch of lines(text)) yield batch.map(read);
}

/** Streams the requests of a log in batches. A fault that ends the file early is its last skipped line. */
export async function* readLog(text: AsyncIterable<string>): AsyncGenerator<Numbered[]> {
  const { first, all } = await peek(text, 256);
  let line = 0;
  try {
    for await (const batch of isHar(first.join('')) ? readHar(all) : readLines(all)) {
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
