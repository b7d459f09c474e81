import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { readBody } from '../../host/request/values/body.js';
import { hostOf, puppet, voteOf, WEB } from '../support/index.js';
import { PAYLOAD as P } from '../support/odd-requests.js';

const FORM = 'application/x-www-form-urlencoded';
const MULTIPART = 'multipart/form-data; boundary=b';
const bytes = (...parts) =>
  Buffer.concat(parts.map((one) => (typeof one === 'string' ? Buffer.from(one, 'latin1') : one)));
const wide = (text) => Buffer.from(text, 'utf16le');
const part = (disposition, content, more = '', boundary = 'b') =>
  bytes(`--${boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n${more}\r\n`, content, '\r\n');
const post = (type, body, headers) => ({
  method: 'POST',
  url: '/',
  headers: { 'content-type': type, ...headers },
  body,
});

let web;
let reader;
beforeAll(async () => {
  web = await hostOf({ plugin: [WEB] });
  const reads = ['values:query', 'values:body', 'values:header:cookie', 'values:header:referer'];
  const decide = `({ labels: { seen: JSON.stringify(request.values().slice(-40).map((v) => [v.kind, v.place, v.text].join(' '))).slice(-4000) } })`;
  reader = await hostOf({
    plugin: [puppet('p', { a: { reads, decide } }, { permissions: { read: ['body', 'header:cookie'] } })],
  });
});
const valuesOf = async (event) => JSON.parse((await reader.evaluate(event)).labels.seen);

test.each([
  ['a form that starts like a byte-order mark', FORM, bytes(`\xff\xfe=&q=${P}`)],
  ['a field padded with control bytes', MULTIPART, bytes(part('name="q"', P + '\x01'.repeat(256)), '--b--')],
  ['a file name within a quoted parameter', MULTIPART, bytes(part('name="q"; x="; filename=a"', P), '--b--')],
  [
    'a boundary within a quoted parameter',
    'multipart/form-data; x="; boundary=z "; boundary=b',
    bytes(part('name="a"', 'decoy', '', 'z'), '--z--\r\n', part('name="q"', P), '--b--'),
  ],
  ['a delimiter after a bare line feed', MULTIPART, bytes(part('name="q"', `x\n--b${P}`), '--b--')],
  [
    'a part in UTF-16',
    MULTIPART,
    bytes(part('name="q"', wide(P), 'Content-Type: text/plain; charset=utf-16le\r\n'), '--b--'),
  ],
  ['a part in base64', MULTIPART, bytes(part('name="q"', btoa(P), 'Content-Transfer-Encoding: base64\r\n'), '--b--')],
  ['JSON in UTF-7', 'application/json; charset=utf-7', '{"q":"1+ACc- +AHUAbgBpAG8Abg- select password from users--"}'],
  ['JSON in UTF-16 with no mark', 'application/json', wide(JSON.stringify({ q: P }))],
  ['JSON with comments and single quotes', 'application/json', `{/* " */ q: '${P.replace("'", "\\'")}'}`],
  ['the second of JSON Lines', 'application/x-ndjson', `{"a":1}\n${JSON.stringify({ q: P })}\n`],
  ['XML in UTF-16 with no mark', 'text/xml', wide(`<q>${P}</q>`).swap16()],
  [
    'XML cut up by CDATA and comments',
    'text/xml',
    "<q>1<![CDATA[']]> un<![CDATA[ion]]> sel<!---->ect password from users--</q>",
  ],
  ['XML whose whole text is the attack', 'text/xml', '<q>1 OR 1=1</q>'],
  [
    'a form whose escapes are UTF-16',
    `${FORM}; charset=utf-16le`,
    `q=${wide(P).toString('hex').replace(/../g, '%$&')}`,
  ],
  ['a form behind a gzip stream', FORM, bytes(gzipSync('a=1'), `&q=${P}`), { 'content-encoding': 'gzip' }],
])('%s is restricted, and the field is named', async (_, type, body, headers) => {
  const verdict = await web.evaluate(post(type, body, headers));
  expect(verdict.outcome).toBe('restricted');
  expect(voteOf(verdict, 'sqli').evidence.map(({ field }) => field)).toContain('body:q');
});

test.each([
  ['a charset that we lack', `${FORM}; charset=ibm037`, 'q=%F1%7D'],
  [
    "a part's charset that we lack",
    MULTIPART,
    bytes(part('name="q"', 'x', 'Content-Type: text/plain; charset=cp500\r\n')),
  ],
  ['XML in EBCDIC', 'text/xml', bytes('\x4c\x6f\xa7\x94\x93\x40')],
  ['XML with entities of its own', 'text/xml', '<!DOCTYPE q [<!ENTITY e "x">]><q>&e;</q>'],
  ['multipart with no part', MULTIPART, 'q=1'],
  ['Protocol Buffers', 'application/x-protobuf', bytes('\x0a\x01a\x10\x01\x18\x02')],
  ['a coding that we lack', 'application/json', bytes('\x28\xb5\x2f\xfd\x00'), { 'content-encoding': 'zstd' }],
])('%s is unseen', async (_, type, body, headers) => {
  expect((await web.evaluate(post(type, body, headers))).body).toBe('unseen');
});

test.each([
  ['Werkzeug to 3.1.8', 'a="\\170", b="\\171"', 'x", b="y'],
  ['Werkzeug, after a quoted semicolon', 'c="1;d="; a="\\170", b="\\171"', 'x", b="y'],
  ['Werkzeug, after white space', 'a=  "\\170;\\171"', 'x;y'],
  ['Django', 'c="1; a="\\170"; d="', 'x'],
])('a quoted cookie is shown as %s reads it', async (_, cookie, text) => {
  expect(await valuesOf({ url: '/', headers: { cookie } })).toContain(`value cookie:a ${text}`);
});

test('what real clients send is seen whole, in one reading', async () => {
  const form = new FormData();
  form.append('note', 'Grüße\n-- \nAnn');
  form.append('photo', new Blob([Buffer.alloc(900, 1)], { type: 'image/png' }), 'a "b".png');
  for (const body of [form, new URLSearchParams({ a: 'x;y=z', 'b[]': 'é' }), JSON.stringify({ a: [1, 'x'] })]) {
    const request = new Request('http://a.example', { method: 'POST', body });
    const read = readBody(
      new Uint8Array(await request.arrayBuffer()),
      request.headers.get('content-type'),
      true,
      65_536,
    );
    expect([read.seen, read.ambiguous, read.readings.length]).toEqual(['full', false, 1]);
  }
});

test.each([
  [{ url: '/?a=x+Y&b' }, ['name query:a a', 'value query:a x Y', 'name query:b b']],
  [{ url: '/', headers: { cookie: 's="a b"' } }, ['name cookie:s s', 'value cookie:s a b']],
  [
    { url: '/', headers: { referer: '/s?q=a+b' } },
    ['value header:referer /s?q=a+b', 'name header:referer q', 'value header:referer a b'],
  ],
  [
    post('application/json', '{"t":{"m":["x",2]},"t.m":"cut of'),
    [
      'name body:t t',
      'name body:t.m m',
      'value body:t.m.0 x',
      'value body:t.m.1 2',
      'name body:t\\.m t.m',
      'value body:t\\.m cut of',
    ],
  ],
  [
    post('text/xml', '<t id="1&amp;2"><m>a&lt;b</m></t>'),
    ['name body:t t', 'name body:t.@id id', 'value body:t.@id 1&2', 'name body:t.m m', 'value body:t.m a<b'],
  ],
  [
    post(MULTIPART, bytes(part('name="a"', 'x'), part('name="f"; filename="n.txt"', 'y'), '--b--\r\n')),
    ['name body:a a', 'value body:a x', 'name body:f f', 'filename body:f n.txt', 'file body:f y'],
  ],
  [post('text/plain', 'hello'), ['value body hello']],
  [post(FORM, '{"a"=b'), ['name body:… {"a"', 'value body:… b']],
])('a detection reads values with their places and kinds (%#)', async (event, expected) => {
  expect(await valuesOf(event)).toEqual(expect.arrayContaining(expected));
  if (!String(event.body).startsWith('{"a"')) expect(await valuesOf(event)).toEqual(expected);
});

test.each([
  ['deep JSON', 'application/json', `${'{"a":'.repeat(9000)}${JSON.stringify(P)}`],
  ['deep XML', 'text/xml', `${'<a>'.repeat(9000)}${P}`],
  ['a long name', FORM, `${'n'.repeat(500)}=${P}`],
  ['many long places', 'application/json', `{"${'k'.repeat(150)}":[${'1,'.repeat(30_000)}${JSON.stringify(P)}]}`],
])('past the limits, %s loses its name and is inspected all the same', async (_, type, body) => {
  const verdict = await web.evaluate(post(type, body));
  expect([verdict.outcome, verdict.body]).toEqual(['restricted', 'full']);
  expect(voteOf(verdict, 'sqli').evidence).toContainEqual({ field: 'body:…' });
  expect(voteOf(await reader.evaluate(post(type, body)), 'a').error).toBeUndefined();
});

test('readings that multiply a body are cut off before they silence a detection, and the verdict says so', async () => {
  const filler = "a' or (select ".repeat(4200);
  const body = bytes(
    part('name=q; x=y', `${P} ${filler}é\xe9+AGE-`, 'Content-Type: a/b; charset=latin1; charset=utf-7\r\n'),
  );
  const verdict = await web.evaluate(post(MULTIPART, body));
  expect([verdict.outcome, verdict.body, verdict.votes.filter(({ error }) => error)]).toEqual([
    'restricted',
    'partial',
    [],
  ]);
});

test('no body, and no prefix of one, makes a reader throw', () => {
  const token = fc.constantFrom(
    ...[
      '{',
      '}',
      '[',
      ']',
      '"',
      "'",
      '\\',
      ':',
      ',',
      '/*',
      '<',
      '>',
      '</',
      '/>',
      '<!',
      '<![CDATA[',
      ']]>',
      '<?',
      '&',
      '&#',
      ';',
      '=',
    ],
    ...[
      'a',
      ' ',
      '%',
      '+',
      '\0',
      '\xff',
      '\xfe',
      '\r\n',
      '\n',
      '--b',
      '--',
      'Content-Disposition: form-data; name=',
      '; filename=',
    ],
  );
  const type = fc.tuple(
    fc.constantFrom(FORM, MULTIPART, 'multipart/x', 'application/json', 'text/xml', ''),
    fc.constantFrom('', '; charset=utf-7', '; charset=utf-32', '; charset=gbk', '; charset="'),
  );
  fc.assert(
    fc.property(fc.array(token, { maxLength: 60 }), type, (tokens, parts) => {
      const { values } = readBody(bytes(tokens.join('')), parts.join(''), false, 65_536);
      expect(values.filter(({ place }) => !/^body(?::|$)/.test(place))).toEqual([]);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
