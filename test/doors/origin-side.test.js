// What each door tells the origin, and what it sees of the origin's answer.
import { once } from 'node:events';
import { gunzipSync } from 'node:zlib';
import compression from 'compression';
import express from 'express';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadConfig } from '../../host/config/load.js';
import { warningsFor } from '../../host/config/warnings.js';
import { credence } from '../../host/doors/middleware/node.js';
import { ANSWERING, release } from '../support/answering.js';
import { eventually, hostOf, listen, open, puppet, read, send } from '../support/index.js';

const LEAK = 'the leak: é';
const DETECTIONS = {
  a: { reads: ['query'], decide: '({ labels: { "user.id": request.queryValue("x-name") } })' },
  b: {
    reads: ['response-body'],
    when: { phases: ['decideResponse'], differs: { path: ['/unread'] } },
    decideResponse: `response.body.includes("${LEAK}") ? restrict(0.9) : undefined`,
  },
};
const plugin = [puppet('p', DETECTIONS, { permissions: { read: ['response-body'] } })];
const label_headers = { 'user.id': 'X-User' };
/** Longer than any test may take, so that an answer which is held in error never comes. */
const FOR_EVER = { response_timeout_ms: 60_000 };

const asked = (url, query, path = '/') => `${url}${path}?${new URLSearchParams(query)}`;

/** The first bytes of an answer whose origin then waits, and the rest once it has gone on. */
async function startOf(url, query, path) {
  const hold = crypto.randomUUID();
  const { outgoing, response } = open(asked(url, { text: 'start', hold, ...query }, path), { timeout: 20_000 });
  outgoing.on('timeout', () => outgoing.destroy(new Error('it was held'))).end();
  const answer = await response;
  await once(answer, 'readable');
  release(hold);
  return read(answer);
}

describe.each(Object.entries(ANSWERING))('%s', (_, door) => {
  const isAbsent = door.lacks?.() ?? false;
  let running;
  beforeAll(async () => {
    if (!isAbsent) running = await door.start({ plugin, label_headers, inspect: FOR_EVER });
  });
  const get = (query, headers) => send(asked(running.url, query), { headers });

  test.skipIf(isAbsent)("the origin gets a label as text, and never a visitor's copy of its header", async () => {
    const seen = async (query, headers) => {
      const { status, json } = await get(query, headers).then((got) =>
        got.status === 200 ? got : { status: got.status },
      );
      return json?.flatMap(([name, value]) => (/^x.user$/.test(name) && value ? value : [])) ?? status;
    };
    expect(await seen({ 'x-name': 'ann+1@a.example' })).toEqual(['ann+1@a.example']);
    expect(await seen({ 'x-name': ' é%\t' })).toEqual(['%20%C3%A9%25%09']);
    expect(await seen({ 'x-name': 'ann' }, { 'X-User': ['root', 'admin'] })).toEqual(['ann']);
    expect(await seen({}, { 'x-uSER': 'root' })).toEqual([]);
    // A proxy that we only advise may keep a spelling that its config does not name. Such a request is refused.
    const refusal = door.seesAnswers ? [] : [400];
    for (const name of ['X_User', 'x.user', 'X~USER']) {
      expect([[], ...refusal]).toContainEqual(await seen({}, { [name]: 'root' }));
      expect([['ann'], ...refusal]).toContainEqual(await seen({ 'x-name': 'ann' }, { [name]: 'root' }));
    }
  });

  test.skipIf(isAbsent || door.seesAnswers)('it says that it cannot see an answer', async () => {
    expect((await get({ text: LEAK })).status).toBe(200);
    await eventually(() => expect(JSON.stringify(running.lines())).toContain("never sees the origin's answer"));
  });

  describe.skipIf(isAbsent || !door.seesAnswers)('with a detection that reads the answer', () => {
    test('a restricted one is stopped with all its headers, however it is cut up or compressed', async () => {
      const forms = [
        {},
        { status: 500 },
        { pieces: 5 },
        { pad: 300_000, pieces: 9 },
        { coding: 'gzip', pad: 5e6 },
        { coding: 'br' },
      ];
      for (const form of [
        ...forms,
        { 'content-type': 'application/problem+json; charset=utf-8' },
        { 'content-type': 'application/x-x509-ca-cert' },
      ]) {
        const { status, text, headers } = await get({ text: LEAK, ...form }, { 'accept-encoding': 'gzip, br' });
        expect([form, status, text.includes('leak'), headers['set-cookie']]).toEqual([form, 403, false, undefined]);
      }
    });

    test('any other comes whole', async () => {
      for (const form of [
        { pad: 0 },
        { pad: 65_532 },
        { pad: 900_000, pieces: 200 },
        { pad: 900_000, coding: 'gzip' },
      ]) {
        const { status, bytes, headers } = await get(
          { text: 'fine', status: 201, ...form },
          { 'accept-encoding': 'gzip' },
        );
        const { length } = form.coding ? gunzipSync(bytes) : bytes;
        expect([form, status, length, headers['set-cookie']]).toEqual([form, 201, form.pad + 4, ['a=1']]);
      }
      expect((await send(asked(running.url, { text: LEAK }), { method: 'HEAD' })).status).toBe(200);
    });

    test('the origin is not offered a coding that would hide it', async () => {
      const { json } = await get({}, { 'accept-encoding': 'zstd, *, identity;q=0.5' });
      expect(json.filter(([name]) => name === 'accept-encoding').join()).not.toMatch(/zstd|\*/);
    });

    test.skipIf(door.buffers)('event streams, downloads and other routes are not held', async () => {
      const answers = [
        await startOf(running.url, { 'content-type': 'text/event-stream' }),
        await startOf(running.url, { 'content-type': 'application/x-ndjson' }),
        await startOf(running.url, { 'content-type': 'application/zip' }),
        await startOf(running.url, { 'content-disposition': 'attachment; filename=a.html' }),
        await startOf(running.url, {}, '/unread'),
      ];
      expect(answers.map(({ text }) => text)).toEqual(Array(5).fill('startend'));
    });

    test.skipIf(door.buffers)('a slow origin is judged on what has come in time', async () => {
      const { url } = await door.start({ plugin, inspect: { response_timeout_ms: 400 } });
      expect([(await startOf(url, {})).text, (await startOf(url, { text: LEAK })).status]).toEqual(['startend', 403]);
    });
  });
});

describe.each(['before', 'after'])('with compression %s our middleware', (order) => {
  async function serving(handler) {
    const both = [compression({ threshold: 0 }), credence(await hostOf({ plugin, inspect: FOR_EVER }))];
    return listen(express().use(order === 'before' ? both : both.reverse(), handler));
  }

  test('a second answer throws as in Node, and leaves the first as it was', async () => {
    let code;
    const url = await serving((_, response) => {
      response.status(401).send('no');
      try {
        response.status(200).send('private data');
      } catch (error) {
        code = error.code;
      }
    });
    const { status, text } = await send(url);
    expect([status, text, code]).toEqual([401, 'no', 'ERR_HTTP_HEADERS_SENT']);
  });

  test('an event that is flushed at once comes before the stream ends', async () => {
    const url = await serving((_, response) => {
      response.type('text/event-stream').write('data: 0\n\n');
      response.flush();
    });
    const events = (await fetch(url)).body.getReader();
    expect(Buffer.from((await events.read()).value).toString()).toBe('data: 0\n\n');
    await events.cancel();
  });
});

test('the body needs its grant, and a detection is told when it has seen only the start', async () => {
  const a = { reads: ['response-body'], decideResponse: '({ tags: [response.body.length, response.bodyTruncated] })' };
  await expect(hostOf({ plugin: [puppet('p', { a })] })).rejects.toThrow('Add permissions.read = ["response-body"]');
  const host = await hostOf({
    plugin: [puppet('p', { a }, { permissions: { read: ['response-body'] } })],
    inspect: { response_kb: 1 },
  });
  const seen = async (body, type) =>
    (
      await host.evaluate({ url: '/', response: { status: 200, body, headers: { 'content-type': type } } })
    ).votes[0].tags.join();
  expect([
    await seen('a'.repeat(1024)),
    await seen('a'.repeat(1025)),
    await seen(Buffer.from('\ufeffabc', 'utf16le'), 'text/html'),
    await seen('abc', 'image/png'),
  ]).toEqual(['1024,false', '1024,true', '3,false', '0,true']);
});

test.each([
  [{ user: { id: 'X-User' } }, /needs quotes/],
  [{ a: 'X User' }, /must be the name of a header/],
  [{ a: 'Content_Length' }, /Choose another/],
  [{ a: 'X-User', b: 'x_user' }, /two labels in one header/],
])('label_headers = %j is refused', (table, message) =>
  expect(loadConfig({ label_headers: table })).rejects.toThrow(message),
);

test('a label that a visitor fills in, and a door that sees no answer, get a warning', async () => {
  const form = [{ routes: ['/in'], action: 'sign-in', labels: { 'user.id': 'body:user' }, success: [200] }];
  expect(warningsFor(await loadConfig({ plugin, label_headers, form, haproxy: {} }))).toEqual([
    expect.stringContaining('a visitor fills in the label user.id'),
    expect.stringContaining("[haproxy] never sees the origin's answer"),
  ]);
});
