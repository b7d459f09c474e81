import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AnswerParser, READ_BYTES } from '../../../host/doors/proxy/relay/answer-parser.js';
import { readOrdinary } from '../../../host/doors/proxy/relay/ordinary.js';
import { answers, cutAt, cuts, damaged, parsedByNode, requests, runs } from '../../support/http-streams.js';

const bytesOf = (text) => Buffer.from(text, 'latin1');

test("whatever the relay takes for an ordinary request, Node's parser reads alike, and ends at the same byte", () => {
  const seen = { ordinary: 0, other: 0 };
  const property = fc.property(fc.oneof(requests, damaged(requests)), fc.nat(), (text, cut) => {
    const request = readOrdinary(bytesOf(text));
    seen[typeof request === 'string' ? 'other' : 'ordinary']++;
    if (typeof request === 'string') return;
    const { method, url, rawHeaders, body, length } = request;
    expect(parsedByNode(text.slice(0, length))).toEqual([
      { method, url, rawHeaders, httpVersion: '1.1', body: body?.toString('latin1') ?? '', end: length },
    ]);
    expect(readOrdinary(bytesOf(text.slice(0, cut % length)))).toBe('incomplete');
  });
  fc.assert(property, runs(3000));
  expect(Math.min(seen.ordinary, seen.other)).toBeGreaterThan(800);
});

function readAll(pieces, isForHead) {
  const parser = new AnswerParser();
  const all = { heads: [], body: '', isWhole: false, isFaulty: false };
  const reads = pieces.flatMap((piece) =>
    Array.from({ length: Math.ceil(piece.length / READ_BYTES) }, (_, at) =>
      piece.subarray(at * READ_BYTES, (at + 1) * READ_BYTES),
    ),
  );
  for (const bytes of reads) {
    const { heads, body, end, fault } = parser.read(bytes, isForHead);
    // The connection uses the same memory for its next read.
    bytes.fill(0);
    all.heads.push(...heads);
    all.body += body?.toString('latin1') ?? '';
    Object.assign(all, { isWhole: Boolean(end), isFaulty: Boolean(fault) });
    if (end || fault) break;
  }
  if (!all.isWhole && !all.isFaulty) all.isWhole = parser.endsAtClose();
  parser.free();
  // A fault may show sooner in a piece than in the whole, which is then left incomplete.
  return { ...all, isFaulty: undefined };
}

test('an answer is read alike wherever it is cut, and no name or value of it can start a line', () => {
  const seen = { whole: 0, broken: 0 };
  const property = fc.property(fc.oneof(answers, damaged(answers)), cuts, fc.boolean(), (text, places, isForHead) => {
    const whole = readAll(cutAt(text, []), isForHead);
    expect(readAll(cutAt(text, places), isForHead)).toEqual(whole);
    seen[whole.isWhole ? 'whole' : 'broken']++;
    for (const [at, part] of whole.heads.flatMap(({ headers }) => headers).entries())
      expect(part).toMatch(at % 2 ? /^[\t\x20-\x7e\x80-\xff]*$/ : /^[\w!#$%&'*+.^`|~-]+$/);
  });
  fc.assert(property, runs(4000));
  expect(Math.min(seen.whole, seen.broken)).toBeGreaterThan(800);
});

test('a parser goes on after thousands of others have made the memory grow', () => {
  const first = new AnswerParser();
  first.read(bytesOf('HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\no'), false);
  const others = Array.from({ length: 20_000 }, () => new AnswerParser());
  expect(first.read(bytesOf('k'), false)).toMatchObject({ body: bytesOf('k'), end: 'clean' });
  for (const parser of [first, ...others]) parser.free();
});
