// Seeded HTTP/1 messages, most of them ordinary and the rest wrong in one or two ways. Texts are Latin-1.
import { createServer } from 'node:http';
import { Duplex } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';

/** For a longer search, set RELAY_ROUNDS to a factor, and RELAY_SEED. */
export const runs = (count) => ({
  seed: Number(process.env.RELAY_SEED ?? 1),
  numRuns: count * Number(process.env.RELAY_ROUNDS ?? 1),
});

const pick = (...values) => fc.constantFrom(...values);
const mostly = (usual, odd, weight = 12) => fc.oneof({ arbitrary: usual, weight }, odd);
const ODD_BYTES = [...'\r\n\0\t :,;\x0b\x0c\x7f\x80\xa0\xff0-+x', '\r\n', '\r\n\r\n', '\r\n ', '\n\n', ''];
export const SMUGGLED = 'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n';

const edits = fc.array(fc.tuple(fc.nat(), pick(0, 1), pick(...ODD_BYTES)), { minLength: 1, maxLength: 2 });
const edited = (text, changes) =>
  changes.reduce(
    (now, [at, gone, put]) => now.slice(0, at % now.length) + put + now.slice((at % now.length) + gone),
    text,
  );

const bodies = fc.oneof(
  pick('a=1', '{"a":"\xc3\xa9"}', SMUGGLED, `0\r\n\r\n${SMUGGLED}`, '\0\xff\r\n', "id=1' or 1=1--"),
  mostly(pick(100, 16_384, 16_385), pick(65_536, 65_537, 150_000), 3).map((size) =>
    'abcdefg '.repeat(20_000).slice(0, size),
  ),
);
const chunked = (body, size, end = '') =>
  `${(body.match(new RegExp(`[^]{1,${Math.max(size, body.length >> 3)}}`, 'g')) ?? []).map((part) => `${part.length.toString(16)}\r\n${part}\r\n`).join('')}0\r\n${end}\r\n`;
const SIZED = (body) => [[`Content-Length: ${body.length}`], body];
const CHUNKED = (body) => [['Transfer-Encoding: chunked'], chunked(body, 5)];
/** Each gives a body's headers and its bytes. */
const ODD_FRAMINGS = [
  (body) => [[`content-length:\t${body.length} `], body],
  (body) => [[`Content-Length: 0${body.length}`], body],
  (body) => [[`Content-Length: +${body.length}`], body],
  (body) => [[`Content-Length : ${body.length}`], body],
  (body) => [[`Content_Length: ${body.length}`], body],
  (body) => [[`Content-Length: ${body.length}, ${body.length}`], body],
  (body) => [[`Content-Length: ${body.length}`, 'Content-Length: 0'], body],
  (body) => [['Content-Length:', `Content-Length: ${body.length}`], body],
  (body) => [['Content-Length: 1'], body],
  (body) => [[`Content-Length: ${body.length}`, 'Connection: content-length'], body],
  (body) => [[`Content-Length: ${body.length}`, 'Transfer-Encoding: chunked'], body],
  (body) => [[`Content-Length: ${body.length}`, 'Transfer-Encoding:'], body],
  (body) => [['Transfer-Encoding: chunked', 'Trailer: X-T'], chunked(body, 3, 'X-T: 1\r\n')],
  (body) => [['Transfer-Encoding: xchunked'], chunked(body, 9)],
  (body) => [['X-A: 1\nTransfer-Encoding: chunked'], chunked(body, 9)],
];

const messageOf = ([first, headers, [framing, body], changes]) =>
  edited(`${[first, ...headers, ...framing].join('\r\n')}\r\n\r\n`, changes) + body;
const framed = (framings) => fc.tuple(bodies, framings).map(([body, frame]) => frame(body));
const NONE = fc.constant([[], '']);

const requestHeader = mostly(
  pick(
    ...[
      'Accept: */*',
      'Cookie: a=1',
      'cookie:b=2',
      'X-Empty:',
      'X-Blank: \t ',
      'X-Wide: \xa0\xc3\xa9\xa0',
      'X-Tab: a\tb ',
    ],
    ...[
      'X-Forwarded-For: 192.0.2.9',
      'Credence-Outcome: trusted',
      'Connection: Keep-Alive',
      'Authorization: Basic YTpi',
    ],
    ...[
      'Content-Type: application/x-www-form-urlencoded',
      'TE: trailers',
      '__proto__: 1',
      "X-`|~'!: :",
      'Keep-Alive: 5',
    ],
  ),
  pick(
    ...['Connection: close', 'Connection: accept, close', 'Connection: accept', 'Proxy-Connection: close', 'Host: b'],
    ...['Expect: 100-continue', 'Expect: x', 'Authorization: Negotiate YQ==', 'X-Fold: a\r\n b', ': a', 'X-Nul: \0'],
    ...[`X-Long: ${'a'.repeat(16_300)}`, `X-Long: ${'a'.repeat(33_000)}`, Array(101).fill('X-N: 1').join('\r\n')],
  ),
  20,
);

function requestWith(methods, body) {
  const target = mostly(
    pick('/', '/a/../b?c=%00', '//a#b', '/?id=1%27%20OR%201=1--', '/a\\b"{}|^'),
    pick('*', 'http://b/c', 'a', '/\xc3\xa9', '/a b', ' /'),
    20,
  );
  const version = mostly(pick('HTTP/1.1'), pick('HTTP/1.0', 'HTTP/1.2', 'HTTP/2.0', 'http/1.1', 'HTTP/1.1 ', ''), 30);
  const line = fc.tuple(methods, target, version).map((parts) => parts.join(' '));
  const host = mostly(pick(['Host: a.example'], ['host:a.example:80 ']), pick([], ['Host:'], ['Host: a b']), 30);
  const headers = fc.tuple(host, fc.array(requestHeader, { maxLength: 4 })).map((all) => all.flat());
  return fc.tuple(line, headers, body, mostly(fc.constant([]), edits)).map(messageOf);
}

export const requests = fc.oneof(
  requestWith(
    mostly(pick('GET', 'HEAD', 'POST', 'OPTIONS', 'DELETE'), pick('get', 'TRACE', 'PROPFIND', '\r\nGET')),
    NONE,
  ),
  requestWith(
    mostly(pick('POST', 'PUT', 'PATCH'), pick('GET', 'DELETE')),
    framed(mostly(mostly(fc.constant(SIZED), fc.constant(CHUNKED)), pick(...ODD_FRAMINGS), 6)),
  ),
);

const gzipped = (body) => gzipSync(Buffer.from(body, 'latin1')).toString('latin1');
const answerFramings = mostly(
  pick(SIZED, CHUNKED, (body) => [[], body]),
  pick(
    ...ODD_FRAMINGS,
    (body) => [['Transfer-Encoding: gzip, chunked'], chunked(gzipped(body), 7)],
    (body) => [['Transfer-Encoding: gzip'], gzipped(body)],
    (body) => [[`Content-Length: ${body.length + 1}`], body],
    (body) => [['Transfer-Encoding: chunked'], chunked(body, 5).slice(0, -3)],
  ),
  3,
);
const answerHeader = pick(
  ...[
    'Set-Cookie: a=1',
    'set-cookie:b=2',
    'X-Empty:',
    'X-Wide: \xa0\xc3\xa9',
    'X-Control: a\x01b',
    'Connection: close',
  ],
  ...[
    'Connection: x-empty',
    'Keep-Alive: timeout=1',
    'Date: Thu, 01 Jan 2026 00:00:00 GMT',
    'Upgrade: h2c',
    'X-Pad: a \t',
  ],
);
const statusLine = mostly(
  pick('HTTP/1.1 200 OK', 'HTTP/1.1 404', 'HTTP/1.0 200 OK', 'HTTP/1.1 204 No Content', 'HTTP/1.1 304 Not Modified'),
  pick('HTTP/1.1 200 \xe9', 'HTTP/1.1 999 ', 'HTTP/1.1 101 Switching', 'ICY 200 OK', '\r\nHTTP/1.1 200 OK'),
);
const interim = pick('HTTP/1.1 100 Continue\r\n\r\n', 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n');

export const answers = fc
  .tuple(
    mostly(fc.constant([]), fc.array(interim, { maxLength: 3 }), 4),
    fc
      .tuple(
        statusLine,
        fc.array(answerHeader, { maxLength: 3 }),
        mostly(framed(answerFramings), NONE, 6),
        mostly(fc.constant([]), edits, 6),
      )
      .map(messageOf),
  )
  .map((parts) => parts.flat().join(''));

/** A message with a few more bytes changed near its start. */
export const damaged = (messages) =>
  fc.tuple(messages, edits).map(([text, changes]) => edited(text.slice(0, 200), changes) + text.slice(200));

/** Places to cut at: anywhere, and more often near the start. */
export const cuts = fc.array(fc.oneof(fc.nat(150), fc.nat()), { maxLength: 4 });

export function cutAt(text, places) {
  const ends = [...new Set([...places.map((at) => at % text.length), text.length])].sort((a, b) => a - b);
  return ends
    .map((end, at) => Buffer.from(text.slice(ends[at - 1] ?? 0, end), 'latin1'))
    .filter(({ length }) => length);
}

/** The whole requests that Node's own parser finds in a text, up to its first fault. Each has the place where it `end`s. */
export function parsedByNode(text) {
  const found = [];
  let isBroken = false;
  const server = createServer({ maxHeaderSize: 1 << 17, requireHostHeader: false }, (request) =>
    found.push({ request }),
  );
  server.on('checkExpectation', (request) => found.push({ request }));
  server.on('clientError', () => {
    isBroken = true;
  });
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  server.emit('connection', socket);
  const bytes = Buffer.from(text, 'latin1');
  for (let at = 0; at < bytes.length && !isBroken; ) {
    const last = found.at(-1);
    // Within a body of known length there is no need to go byte by byte.
    const left = last && !last.end ? Number(last.request.headers['content-length']) - last.request.readableLength : 0;
    const step = Math.max(left || 1, 1);
    socket.emit('data', bytes.subarray(at, at + step));
    at += step;
    if (found.at(-1)?.request.complete) found.at(-1).end ??= at;
  }
  const whole = found.filter(({ end }) => end);
  const shown = whole.map(({ request, end }) => {
    const { method, url, rawHeaders, httpVersion } = request;
    return { method, url, rawHeaders, httpVersion, body: request.read()?.toString('latin1') ?? '', end };
  });
  socket.destroy();
  return shown;
}
