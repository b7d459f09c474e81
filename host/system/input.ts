import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { CredenceError } from '../base/errors.js';
import { detectEncoding } from '../base/text.js';
import { explainFileError } from './files.js';

const MAX_LINE_LENGTH = 4 << 20;
const OTHER_ARCHIVES: Record<string, string> = {
  '504b0304': 'zip',
  '28b52ffd': 'zstd',
  fd377a58: 'xz',
  '425a6839': 'bzip2',
};

export interface Input {
  /** The size of the file, if it is one, and how much of it has been read. */
  size?: number;
  read: number;
  text: AsyncIterable<string>;
}

/** Joins the first pieces until there are enough to tell what follows, and gives the whole stream back. */
export async function peek<T extends { length: number }>(
  source: AsyncIterable<T>,
  length: number,
): Promise<{ first: T[]; all: AsyncIterable<T> }> {
  const iterator = source[Symbol.asyncIterator]();
  const first: T[] = [];
  let failure: unknown;
  try {
    for (let size = 0; size < length; size += first.at(-1)?.length ?? 0) {
      const next = await iterator.next();
      if (next.done) break;
      first.push(next.value);
    }
  } catch (error) {
    failure = error;
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* first;
      if (failure) throw failure;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { first, all: all() };
}

async function* gunzip(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const source = Readable.from(bytes, { objectMode: false });
  // A stream that fails throws away what it has buffered, so a cut-off end is found by its missing trailer instead.
  const unpacked = source.pipe(createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }));
  let tail = Buffer.alloc(0);
  source.on('data', (chunk: Buffer) => {
    tail = Buffer.concat([tail, chunk.subarray(-4)]).subarray(-4);
  });
  source.on('error', (error) => unpacked.destroy(error));
  unpacked.on('close', () => source.destroy());
  let size = 0;
  let last = 10;
  for await (const chunk of unpacked) {
    size += chunk.length;
    last = chunk.at(-1);
    yield chunk;
  }
  // The trailer holds the size of the last member, which is all of it unless archives were joined.
  const declared = tail.length === 4 ? tail.readUInt32LE() : Infinity;
  if (declared !== size % 2 ** 32 && (declared > size || last !== 10)) throw new Error('the gzip data ends early');
}

async function* decode(name: string, source: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let { first, all } = await peek(source, 4);
  const magic = Buffer.concat(first, 4).toString('hex');
  const archive = OTHER_ARCHIVES[magic];
  if (archive)
    throw new CredenceError(
      'BAD_LOG',
      `${name}: it is a ${archive} archive. Unpack it, or pipe it in. Only gzip is read`,
    );
  if (magic.startsWith('1f8b')) ({ first, all } = await peek(gunzip(all), 4));
  const encoding = detectEncoding(Buffer.concat(first).subarray(0, 4));
  if (encoding === 'utf-32') throw new CredenceError('BAD_LOG', `${name}: it is UTF-32. Save it as UTF-8`);
  const decoder = new TextDecoder(encoding);
  for await (const chunk of all) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

/** A file, or standard input for `-`, as text: unpacked if it is gzip, and decoded from UTF-8 or UTF-16. */
export async function openInput(name: string): Promise<Input> {
  let source: AsyncIterable<Buffer> = process.stdin;
  let size: number | undefined;
  if (name !== '-') {
    try {
      const file = await open(name);
      const facts = await file.stat();
      if (facts.isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' }, await file.close());
      size = facts.size || undefined;
      source = file.createReadStream();
    } catch (error) {
      throw new CredenceError('BAD_LOG', `${name}: ${explainFileError(error)}`);
    }
  }
  async function* counting(): AsyncGenerator<Buffer> {
    for await (const chunk of source) {
      input.read += chunk.length;
      yield chunk;
    }
  }
  const input: Input = { size, read: 0, text: decode(name, counting()) };
  return input;
}

/** Batches of lines, ended by LF, CRLF or CR. A line past the limit is dropped as it comes, and given as undefined. */
export async function* lines(text: AsyncIterable<string>): AsyncGenerator<(string | undefined)[]> {
  let rest: string | undefined = '';
  let returns = '';
  const extend = (piece: string): string | undefined =>
    rest === undefined || rest.length + piece.length > MAX_LINE_LENGTH ? undefined : rest + piece;
  try {
    for await (const chunk of text) {
      // A CR at the end of a chunk may be half of a line end.
      const whole = returns + chunk;
      returns = /\r{1,2}$/.exec(whole.slice(-2))?.[0] ?? '';
      const pieces: (string | undefined)[] = whole.slice(0, whole.length - returns.length).split(/\r{0,2}\n|\r/);
      pieces[0] = extend(pieces[0] as string);
      rest = pieces.pop();
      yield pieces;
    }
  } finally {
    if (rest !== '') yield [rest];
  }
}
