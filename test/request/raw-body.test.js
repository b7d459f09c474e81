import { gzipSync } from 'node:zlib';
import express from 'express';
import { beforeAll, expect, test } from 'vitest';
import { credence } from '../../host/doors/middleware/node.js';
import { hostOf, listen, puppet, send, voteOf, WEB } from '../support/index.js';

const show = '({ tags: [request.rawBody.slice(0, 24).join(), request.rawBody.length, request.bodyTruncated] })';
const detections = { a: { reads: ['raw-body'], decide: show } };
const reader = puppet('p', detections, { permissions: { read: ['body'] } });
const shown = (bytes, truncated = false) => [
  [...bytes.subarray(0, 24)].join(),
  String(bytes.length),
  String(truncated),
];

let hosts;
beforeAll(async () => {
  hosts = [await hostOf({ plugin: [reader] }), await hostOf({ plugin: [reader, WEB] })];
});

test.each([
  ['a byte-order mark and bytes that are no text', Buffer.from('efbbbfe900ff', 'hex'), {}],
  ['a compressed body', gzipSync('x'.repeat(100_000)), { 'content-encoding': 'gzip' }],
  ['no body', Buffer.alloc(0), {}],
  ['a body of just the limit', Buffer.alloc(65_536, 1), {}],
])('%s comes as it was sent, beside a plugin that parses it or alone', async (_, body, headers) => {
  for (const host of hosts)
    expect(voteOf(await host.evaluate({ url: '/', body, headers }), 'a').tags).toEqual(shown(body));
});

test('a longer body says that it was cut off, as text too', async () => {
  const body = Buffer.alloc(65_537, 65);
  expect(await hosts[0].evaluate({ url: '/', body })).toMatchObject({
    body: 'partial',
    votes: [{ tags: shown(body.subarray(1), true) }, {}, {}],
  });
  const asText = { a: { reads: ['body'], decide: '({ tags: [request.bodyTruncated] })' } };
  const host = await hostOf({ plugin: [{ ...reader, config: { detections: asText } }] });
  expect([(await host.evaluate({ url: '/', body })).tags, (await host.evaluate({ url: '/', body: 'a' })).tags]).toEqual(
    [['true'], ['false']],
  );
});

test('it needs the grant for the body, and lacks what an exclusion withholds', async () => {
  await expect(hostOf({ plugin: [puppet('p', detections)] })).rejects.toThrow('permissions.read = ["body"]');
  const host = await hostOf({ plugin: [reader], exclusion: [{ detections: ['p/a'], fields: ['body:b'] }] });
  const [bytes] = voteOf(await host.evaluate({ url: '/', body: 'a=1&b=secret' }), 'a').tags;
  expect(Buffer.from(bytes.split(',')).toString()).toMatch(/^a=1(?!.*secret)/);
});

test("behind an app's JSON parser the vote fails with the remedy, and behind a raw one it works", async () => {
  const body = '{ "a": 1 }';
  const voteBehind = async (parser) => {
    const app = express().use(parser, credence(hosts[0]), (request, response) =>
      response.json(request.credence.votes[0]),
    );
    return (await send(await listen(app), { body, headers: { 'content-type': 'application/json' } })).json;
  };
  expect((await voteBehind(express.json())).error).toContain('before that parser');
  expect((await voteBehind(express.raw({ type: '*/*' }))).tags).toEqual(shown(Buffer.from(body)));
});
