import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  decode,
  defineDetection,
  option,
  parseCookies,
  parseForm,
  parseQuery,
  percentDecode,
} from '../../guest/index.js';
import { hostOf, puppet, voteOf } from '../support/index.js';

test('decoding never throws, and undoes what encodeURIComponent does', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.stringMatching(/^[%&#;\\ux0-9a-f]*$/), (text, noise) => {
      expect(percentDecode(encodeURIComponent(text))).toBe(text);
      expect(decode(noise).isWellFormed()).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
  expect(['100%', '%zz%41', '%e9', '%c0%af'].map(percentDecode)).toEqual(['100%', '%zzA', 'é', '/']);
  expect(decode('%253C&#x41;&lt;\\u0042%u0043\\x44&constructor;')).toBe('<A<BCD&constructor;');
});

test('queries, cookies and forms keep their order and repeats', () => {
  expect(parseQuery('a=1&&a=b+c%26&d')).toEqual([
    ['a', '1'],
    ['a', 'b c&'],
    ['d', ''],
  ]);
  expect(parseCookies('a=1; b="x%20y=z";')).toEqual([
    ['a', '1'],
    ['b', 'x y=z'],
  ]);
  const part = (names, content) => `--B\r\nContent-Disposition: form-data; ${names}\r\n\r\n${content}\r\n`;
  const body = `${part('name="a"', 'one\r\ntwo')}${part('name=f; filename="x.png"', 'bytes')}--B--`;
  expect(parseForm(body)).toEqual([
    ['a', 'one\r\ntwo'],
    ['f', 'x.png'],
  ]);
});

test.each([
  [{ name: 'no spaces', decide() {} }, /Use 1 to 64 letters/],
  [{ name: 'a', decied() {} }, /unknown member "decied"/],
  [{ name: 'a' }, /has no handler/],
  [{ name: 'a', reads: ['url'], decide() {} }, /no field "url"/],
])('a faulty definition is refused: %o', (detection, message) =>
  expect(() => defineDetection(detection)).toThrow(message),
);

test('options fill in defaults, and name the place of a wrong value', () => {
  const shape = option.table({
    limit: option.number({ default: 5, min: 1 }),
    rules: option.list(option.table({ by: option.oneOf(['ip']) })),
  });
  expect(shape.parse(undefined, 'config')).toEqual({ limit: 5, rules: [] });
  expect(() => shape.parse({ limit: 0 }, 'config')).toThrow('config.limit must be a number, 1 or more');
  expect(() => shape.parse({ rules: [{}] }, 'config')).toThrow('config.rules[0].by is missing. Set it to one of "ip"');
  expect(() => shape.parse({ limt: 1 }, 'config')).toThrow('config.limt is not a known key. Use limit, rules');
});

test("a component sees the request through the SDK's helpers", async () => {
  const reads = [
    'method',
    'path',
    'raw-path',
    'query',
    'host',
    'scheme',
    'ip',
    'network',
    'body',
    'header:X-One',
    'cookie:s',
    'decoded:query',
  ];
  const expression = `({ labels: { seen: JSON.stringify([request.method, request.path, request.rawPath, request.queryValues('q'),
    request.host, request.scheme, request.ip, request.network, request.header('x-one'), request.cookie('s'),
    request.json('user.tags.1'), request.json('constructor'), request.decoded('query')]) } })`;
  const host = await hostOf({
    plugin: [puppet('p', { a: { reads, decide: expression } }, { permissions: { read: ['body', 'cookie:s'] } })],
  });
  const verdict = await host.evaluate({
    method: 'put',
    url: 'https://Example.COM.:8443/a//b/../%63?q=%253Cx&q=B+C',
    headers: { 'X-One': ['1', '2'], cookie: 'other=1; s=a%20b' },
    ip: '2001:DB8:0:0:1::9',
    body: '{"user":{"tags":["x","y"]}}',
  });
  expect(voteOf(verdict, 'a').error).toBeUndefined();
  expect(JSON.parse(verdict.labels.seen)).toEqual([
    ...['PUT', '/a/c', '/a//b/../%63', ['%3Cx', 'B C'], 'example.com', 'https', '2001:db8::1:0:0:9', '2001:db8::/64'],
    ...['1, 2', 'a b', 'y', null, 'q\0<x\0q\0b c\0'],
  ]);
});
