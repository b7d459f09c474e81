import { expect, test } from 'vitest';
import { canonicalAddress, networkOf } from '../../host/base/address.js';
import { clientRules } from '../../host/request/client.js';
import { headerMap } from '../../host/request/head.js';

test.each([
  [
    '203.0.113.7',
    ['203.0.113.7:51234', '203.0.113.7:51235', '::ffff:203.0.113.7', '::FFFF:cb00:7107', ' 203.000.113.007 '],
  ],
  ['2001:db8::1', ['[2001:db8::1]:443', '2001:0DB8:0:0:0:0:0:1', '"[2001:db8::1]"']],
  ['fe80::1', ['fe80::1%eth0']],
  ['10.0.0.5', ['10.0.0.5']],
  [undefined, ['unknown', '', '1.2.3', '0x7f000001', '256.1.1.1', '_hidden']],
])('%s is the canonical form of %j', (canonical, spellings) => {
  for (const spelling of spellings) expect(canonicalAddress(spelling)).toBe(canonical);
});

test('an IPv6 household is one network', () => {
  expect(['2001:db8:1:2::a', '2001:db8:1:2::b', '2001:db8:1:3::a'].map((ip) => networkOf(ip))).toEqual([
    '2001:db8:1:2::/64',
    '2001:db8:1:2::/64',
    '2001:db8:1:3::/64',
  ]);
});

test.each([
  ['x-forwarded-for', '192.0.2.1, 198.51.100.2', '127.0.0.1', '192.0.2.1'],
  ['x-forwarded-for', '198.51.100.9, 192.0.2.1', '::ffff:127.0.0.1', '192.0.2.1'],
  ['x-forwarded-for', '192.0.2.1', '203.0.113.7', '203.0.113.7'],
  ['x-forwarded-for', '192.0.2.1, unknown, 198.51.100.2', '127.0.0.1', '198.51.100.2'],
  ['x-forwarded-for', '10.0.0.5', '127.0.0.1', '10.0.0.5'],
  ['x-forwarded-for', '', '127.0.0.1', '127.0.0.1'],
  ['forwarded', 'for="[2001:db8::1]:443";proto=https, by=x;For=198.51.100.2', '127.0.0.1', '2001:db8::1'],
  ['forwarded', 'for=1.1.1.1;x=", for=192.0.2.1', '127.0.0.1', '192.0.2.1'],
  ['cloudfront-viewer-address', '2001:db8:1:2:3:4:5:6:46532', '127.0.0.1', '2001:db8:1:2:3:4:5:6'],
  ['cloudfront-viewer-address', '2001:db8::1:443', '127.0.0.1', '2001:db8::1'],
  ['cloudfront-viewer-address', '192.0.2.1:443', '127.0.0.1', '192.0.2.1'],
  ['x-forwarded-for', '192.0.2.1', 'unix', undefined],
  ['fly-client-ip', '192.0.2.1', '127.0.0.1', '192.0.2.1'],
  ['fly-client-ip', '192.0.2.1', '203.0.113.7', '203.0.113.7'],
])('%s: %s from %s is the client %s', (header, value, peer, client) => {
  const rules = clientRules({ trusted_proxies: ['127.0.0.1', '198.51.100.0/24'], header });
  expect(rules.resolve(peer, headerMap({ 'x-forwarded-for': '203.0.113.99', [header]: value }))).toBe(client);
});
