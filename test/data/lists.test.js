import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { rangeMatcher } from '../../host/base/address.js';
import { lookUp, lookUpNear } from '../../host/base/list.js';
import { readList } from '../../host/data/lists/read.js';
import {
  certificate,
  cli,
  echo,
  eventually,
  folder,
  hostOf,
  listen,
  puppet,
  send,
  serve,
  voteOf,
  WEB,
} from '../support/index.js';

const read = (content, kind) => readList(folder({ list: content })('list'), kind);
const blocking = (...refs) => ({ ref: 'traffic', path: 'builtin:traffic', config: { block_lists: refs } });
const json = JSON.stringify;

const torRecord = (address) =>
  `ExitNode 0011BD2485AD45D984EC4159C88FC066E5E3300E\nPublished 2026-03-12 07:10:51\nLastStatus 2026-03-12 08:00:00\nExitAddress ${address} 2026-03-12 08:10:51\n`;

test('a row whose rank is an error keeps its place, and is named', async () => {
  const list = await read(
    '#rank,domain\n1,a.example\n70,b.example\n#N/A,c.example\n"#¡REF!";"d.example"\n,e.example\n#5,f.example\n99,g.example\n100,h.example',
  );
  expect([list.entries, list.badLines]).toEqual([7, [4, 5, 6]]);
  expect(['c', 'd', 'e', 'f'].map((name) => lookUp(list, `${name}.example`)?.rank)).toEqual([70, 70, 70, undefined]);
});

test('among records, an address that cannot be read is named', async () => {
  expect(await read(['192.0.2.7', '192.0.2', '192.0.2.9'].map(torRecord).join(''))).toMatchObject({
    entries: 2,
    badLines: [8],
  });
});

test.each([
  ["Tor's exit list", torRecord('192.0.2.7') + torRecord('2001:db8::7')],
  ['a routing registry', 'route: 192.0.2.0/25\norigin: AS64496\n\nroute: 2001:db8::/32\norigin: AS64496\n'],
  ['lines with comments', '# a feed\n\n192.0.2.0/25 # why\n2001:db8::/32\n'],
  ["Spamhaus's text", '; DROP\n192.0.2.0/25 ; SBL1\n2001:db8::/32 ; SBL2'],
  ["Spamhaus's JSON Lines", '{"cidr":"192.0.2.0/25","sblid":"SBL1"}\n{"cidr":"2001:db8::/32"}\n{"type":"metadata"}\n'],
  ['CSV with a header', 'first_seen,ip,port\n"2030-01-01 10:00:00","192.0.2.7",443\n2030-01-02,2001:db8::7,80\n'],
  ['first and last addresses', '192.0.2.0,192.0.2.127,ZZ\n2001:db8:: - 2001:db8::ff\n'],
  ['addresses with counts', '192.0.2.7\t3\n2001:DB8:0::7\t1\n'],
  [
    "a crawler's ranges",
    json(
      {
        creationTime: '2030-01-01T00:00:00',
        prefixes: [{ ipv4Prefix: '192.0.2.0/25' }, { ipv6Prefix: '2001:db8::/64' }],
      },
      null,
      2,
    ),
  ],
  [
    "a cloud's ranges",
    json({ values: [{ name: 'a', properties: { addressPrefixes: ['192.0.2.0/25', '2001:db8::/64'] } }] }),
  ],
  ['UTF-16 with CRLF', Buffer.from('\ufeff192.0.2.7\r\n2001:db8::7\r\n', 'utf16le')],
  ['a mapped range, written out', '0:0:0:0:0:ffff:192.0.2.0/121\n2001:db8::7'],
  ['gzip', gzipSync('192.0.2.7\n2001:db8::7')],
])('addresses are read from %s', async (_, content) => {
  const list = await read(content);
  expect([list.data.kind, list.entries, list.bad]).toEqual(['addresses', 2, 0]);
  const found = ['192.0.2.7', '::ffff:192.0.2.7', '2001:db8::7', '192.0.2.128', '2001:db9::7', 'text'].map((ip) =>
    Boolean(lookUp(list, ip)),
  );
  expect(found).toEqual([true, true, true, false, false, false]);
});

test('ranges that overlap hold just the addresses that a trigger finds in them', async () => {
  const address = fc.oneof(
    fc.tuple(fc.constantFrom(0, 127, 255), fc.nat(255)).map(([a, d]) => `${a}.${a}.${a}.${d}`),
    fc.tuple(fc.nat(3), fc.nat(0xffff)).map(([a, b]) => `fff${a}:0:0:${b.toString(16)}::${a}`),
  );
  const range = fc
    .tuple(address, fc.nat(128))
    .map(([ip, bits]) => `${ip}/${ip.includes(':') ? bits : 32 - (bits % 12)}`);
  await fc.assert(
    fc.asyncProperty(
      fc.array(range, { minLength: 1 }),
      fc.array(address, { minLength: 30 }),
      async (ranges, probes) => {
        const list = await read(ranges.join('\n'));
        expect(probes.map((ip) => Boolean(lookUp(list, ip)))).toEqual(probes.map(rangeMatcher(ranges)));
      },
    ),
    { seed: 1, numRuns: 100 },
  );
});

test.each([
  ['ranks from a spreadsheet', '1E+06,shop.example\n2.0,Bücher.example.\n', 1e6],
  ['ranks', '1,shop.example\n2,Bücher.example.\n', 1],
  ['a wider CSV', 'GlobalRank,TldRank,Domain,TLD\n1,1,shop.example,example\n2,2,xn--bcher-kva.example,example\n', 1],
  ['a hosts file', '0.0.0.0 shop.example\n127.0.0.1 bücher.example # why\n'],
  ['patterns', '! a comment\n*.shop.example\n||bücher.example^\n'],
  ['a JSON array', json(['shop.example', 'bücher.example'])],
])('domains are read from %s, and cover what is under them', async (_, content, rank) => {
  const list = await read(content);
  expect([list.data.kind, list.entries, list.bad]).toEqual(['domains', 2, 0]);
  expect(lookUp(list, 'WWW.shop.example.')).toEqual({ text: 'shop.example', rank });
  expect(['bücher.example', 'myshop.example', 'example'].map((name) => lookUp(list, name)?.text)).toEqual([
    'xn--bcher-kva.example',
    undefined,
    undefined,
  ]);
});

test('strings are whole lines, and `kind` overrides the guess', async () => {
  const list = await read('# keys\nk #1\n;é\nhunter2\n');
  expect(['k #1', ';é', 'k', 'HUNTER2'].map((text) => Boolean(lookUp(list, text)))).toEqual([true, true, false, false]);
  expect(lookUp(await read('a.example', 'strings'), 'b.a.example')).toBeUndefined();
});

test('a bad line is counted with its number, and what is no list is refused', async () => {
  const path = folder({
    'a.txt': '192.0.2.1\n192.0.2.0/33\n\n192.0.2.2\n999.1.1.1\n192.0.2.3',
    'c.toml': '[[list]]\nref = "a"\npath = "a.txt"',
  });
  expect((await cli(['validate', path('c.toml')])).stdout).toContain(
    'The list "a" holds addresses. Entries: 3. Lines with no entry: 2 (line 2, 5).',
  );
  await expect(read('<!DOCTYPE html><p>Not found')).rejects.toThrow('a web page');
  await expect(read('{"prefixes":[{"ipv4Prefix":"192.0')).rejects.toThrow('cut off');
  await expect(read('Too many requests. Try later.', 'addresses')).rejects.toThrow('most of it is not addresses');
  await expect(hostOf({ list: [{ ref: 'a', path: path('gone') }] })).rejects.toThrow(/list "a".*no such file/);
  await expect(hostOf({ plugin: [blocking('a')] })).rejects.toThrow('uses the list "a". Add a [[list]]');
});

test('a plugin needs a grant, and then triggers and handlers look things up', async () => {
  const decide =
    "({ tags: [lists.size('top'), lists.size('other'), JSON.stringify(lists.find('top', request.host))] })";
  const a = { reads: ['host', 'list:top', 'list:other'], when: { listed: { host: ['top'] } }, decide };
  const list = [{ ref: 'top', path: folder({ top: '7,shop.example' })('top') }];
  await expect(hostOf({ list, plugin: [puppet('p', { a })] })).rejects.toThrow(
    'permissions.read = ["list:top", "list:other"]',
  );
  const host = await hostOf({ list, plugin: [puppet('p', { a }, { permissions: { read: ['list:*'] } })] });
  const tags = async (url) => voteOf(await host.evaluate({ url }), 'a').tags;
  expect([await tags('https://a.shop.example/'), await tags('https://a.example/')]).toEqual([
    ['1', 'undefined', '{"text":"shop.example","rank":7}'],
    [],
  ]);
});

test("a crawler in its owner's ranges is told from one that only uses its name", async () => {
  const path = folder({ bot: json({ prefixes: [{ ipv4Prefix: '192.0.2.0/27' }] }) })('bot');
  const config = { crawlers: [{ agent: 'googlebot', lists: ['google'] }] };
  const host = await hostOf({ list: [{ ref: 'google', path }], plugin: [{ ...WEB, config }] });
  const visit = async (ip) => {
    const verdict = await host.evaluate({
      url: '/',
      ip,
      headers: { 'user-agent': 'Mozilla/5.0 (compatible; Googlebot/2.1)' },
    });
    return [verdict.outcome, ...voteOf(verdict, 'crawler').tags];
  };
  expect([await visit('192.0.2.1'), await visit('192.0.2.99')]).toEqual([
    ['accepted', 'crawler:verified'],
    ['suspected', 'crawler:impostor'],
  ]);
});

test('a file is read again when it changes, and a broken one changes nothing', async () => {
  const path = folder({ feed: '192.0.2.1' })('feed');
  const host = await hostOf({ list: [{ ref: 'feed', path, refresh_seconds: 0.1 }], plugin: [blocking('feed')] });
  const outcomes = () =>
    Promise.all(['192.0.2.1', '192.0.2.2'].map(async (ip) => (await host.evaluate({ url: '/', ip })).blocked));
  expect(await outcomes()).toEqual([true, false]);
  writeFileSync(path, '192.0.2.2');
  await eventually(async () => expect(await outcomes()).toEqual([false, true]));
  writeFileSync(path, '');
  await eventually(() =>
    expect(host.lists()).toMatchObject([{ entries: 1, error: expect.stringContaining('no bytes') }]),
  );
  expect(await outcomes()).toEqual([false, true]);
});

test('a URL is refreshed, and its last good copy serves while it is down, also after a restart', async () => {
  const { cert, key } = certificate();
  let answer = [200, '192.0.2.1'];
  const feed = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, ({ headers }, response) =>
    response.writeHead(headers.authorization === 'Bearer k' ? answer[0] : 401).end(answer[1]),
  );
  const url = (await listen(feed)).replace('http', 'https');
  const config = {
    list: [{ ref: 'feed', path: `${url}/feed?signature=secret`, credential: 'k', refresh_seconds: 0.2 }],
    plugin: [blocking('feed')],
    client_ip: { trusted_proxies: ['127.0.0.1'] },
    proxy: { listen: 0, upstream: await listen(echo) },
  };
  const start = () => serve(config, { env: { NODE_EXTRA_CA_CERTS: cert } });
  const status = async ({ urls }, ip) => (await send(urls.proxy, { headers: { 'x-forwarded-for': ip } })).status;
  const first = await start();
  expect([await status(first, '192.0.2.1'), await status(first, '192.0.2.2')]).toEqual([403, 200]);
  answer = [200, '192.0.2.2'];
  await eventually(async () => expect(await status(first, '192.0.2.2')).toBe(403));
  answer = [200, 'Sorry, we are down.'];
  await eventually(() => expect(first.output).toContain('keeps its last good copy'));
  answer = [503, ''];
  for (const server of [first, await start()]) expect(await status(server, '192.0.2.2')).toBe(403);
  expect(first.output).not.toContain('secret');
});

test('a list that is missing, or holds no addresses where they are looked for, is refused', async () => {
  const list = [{ ref: 'names', path: folder({ a: 'shop.example' })('a') }];
  const crawling = (ref) =>
    hostOf({ list, plugin: [{ ...WEB, config: { crawlers: [{ agent: 'bot', lists: [ref] }] } }] });
  await expect(crawling('nmaes')).rejects.toThrow('Add a [[list]]');
  await expect(crawling('names')).rejects.toThrow('which holds domains');
});

test('the index finds the best-ranked name that is one slip away, as a search of them all does', async () => {
  const edits = (name) =>
    [...name, ''].flatMap((char, at) => [
      name.slice(0, at) + name.slice(at + 1),
      name.slice(0, at) + (name[at + 1] ?? '') + char + name.slice(at + 2),
      ...[...'abc'].flatMap((letter) => [0, 1].map((gone) => name.slice(0, at) + letter + name.slice(at + gone))),
    ]);
  const label = fc.stringMatching(/^[abc]{1,5}$/);
  await fc.assert(
    fc.asyncProperty(
      fc.array(label, { minLength: 1, maxLength: 40 }),
      fc.array(label, { minLength: 20 }),
      async (listed, asked) => {
        const ranked = [...new Set(listed)].map((name, at) => [100 - at, name]);
        const list = await read(ranked.map(([rank, name]) => `${rank},${name}.com`).join('\n'));
        for (const name of asked) {
          const [rank, near] = ranked.findLast(([, other]) => other !== name && edits(name).includes(other)) ?? [];
          expect(lookUpNear(list, `${name}.com`)).toEqual(near && { text: `${near}.com`, rank });
          expect(lookUpNear(list, `${name}.org`)).toBeUndefined();
        }
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});
