// `npm run bench -- runaways` measures the stalls. These test the order in which things end.
import { describe, expect, test } from 'vitest';
import { FairQueue } from '../../host/sandbox/fair-queue.js';
import { GUEST_THREADS } from '../../host/system/guest-thread.js';
import { ENGINES, fixture, hostOf, later, listen, puppet, voteOf } from '../support/index.js';

const LONG = '(() => { for (let i = 0; i < 6e5; i++); })()';
const unruly = (ref, engine = 'quickjs') => ({ ref, path: fixture('unruly', engine) });
const act = (host, name, ip) => host.evaluate({ url: '/', ip, headers: { 'x-act': name } });

describe.each(ENGINES)('on %s', (engine) => {
  test('other requests are judged while ten plugins loop, and an honest one keeps its whole budget', async () => {
    const loops = Array.from({ length: 10 }, (_, i) => unruly(`u${i}`, engine));
    const honest = {
      a: { reads: ['header:x-act'], decide: `request.header('x-act') === 'loop' ? (${LONG}, restrict(0.9)) : null` },
    };
    const host = await hostOf({ plugin: [...loops, puppet('honest', honest, { limits: { fuel: 12_000_000 } })] });
    const ended = [];
    const looping = act(host, 'loop', '192.0.2.1').finally(() => ended.push('loop'));
    for (let i = 0; i < 5; i++) {
      await new Promise(setImmediate);
      ended.push((await act(host, 'surrogate', '192.0.2.2')).votes.filter(({ error }) => error).length);
    }
    const { outcome, votes } = await looping;
    expect(ended).toEqual([0, 0, 0, 0, 0, 'loop']);
    expect([outcome, votes.filter(({ error }) => /^CPU limit/.test(error)).length]).toEqual(['restricted', 10]);
    expect(votes.filter(({ tags }) => tags.includes('sibling'))).toHaveLength(10);
  });
});

test("a client's runaways wait for each other, and neither its short calls nor others' long ones do", async () => {
  const decide = `request.path === '/loop' ? (() => { for (;;); })() : (request.path === '/long' && ${LONG}, now(), restrict(0.9))`;
  const host = await hostOf({ plugin: [puppet('p', { a: { reads: ['path'], decide } })] });
  const send = async (url, ip) => voteOf(await host.evaluate({ url, ip }), 'a').error;
  await send('/loop', '192.0.2.1');
  let unfinished = 40;
  const flood = Array.from({ length: unfinished }, () => send('/loop', '192.0.2.1').finally(() => unfinished--));
  expect(await Promise.all([send('/long', '192.0.2.2'), send('/short', '192.0.2.1')])).toEqual([undefined, undefined]);
  expect(unfinished).toBeGreaterThan(0);
  const failures = await Promise.all(flood);
  expect(failures.filter((error) => !error.startsWith('CPU limit'))).toEqual([]);
  expect(failures.some((error) => error.includes('too many long calls'))).toBe(true);
});

test('a client that sends many long calls, and no runaway, loses no vote', async () => {
  const host = await hostOf({
    plugin: [puppet('p', { a: { decide: '((() => { for (let i = 0; i < 6e4; i++); })(), now(), restrict(0.9))' } })],
  });
  const verdicts = await Promise.all(Array.from({ length: 300 }, () => host.evaluate({ url: '/', ip: '192.0.2.1' })));
  expect(verdicts.filter(({ outcome }) => outcome !== 'restricted')).toEqual([]);
});

test('a call that moves to another thread has each effect once, and the same random numbers', async () => {
  const seen = [];
  const url = await listen((request, response) => response.end(String(seen.push(request.url))));
  const http = [new URL(url).host];
  const decide = `((r) => (log.info('once'), state.increment('n'), state.set('r', r), ${LONG},
    { tags: [state.increment('n'), state.get('r') === r, http.fetch('${url}').body, now()] }))(String(random()))`;
  const counters = { unused: { by: ['ip'], window: 1 } };
  const more = { permissions: { http, state: true }, limits: { http_timeout_ms: 60_000 } };
  const host = await hostOf({ plugin: [puppet('p', { a: { http, counters, decide } }, more)] });
  expect(voteOf(await host.evaluate({ url: '/', time: 77 }), 'a')).toMatchObject({ tags: ['2', 'true', '1', '77'] });
  expect([seen.length, host.lines.filter(({ text }) => text === 'once').length]).toEqual([1, 1]);
});

test('where no thread can be had, a long call still ends on this one', async () => {
  GUEST_THREADS.usual.run = () => Promise.reject(new Error('no threads'));
  later(() => delete GUEST_THREADS.usual.run);
  const host = await hostOf({ plugin: [puppet('p', { a: { decide: `(${LONG}, restrict(0.9))` } })] });
  expect((await host.evaluate({ url: '/' })).outcome).toBe('restricted');
});

test('a queue takes its clients in turn', async () => {
  const queue = new FairQueue();
  const order = [];
  await Promise.all([...'aaaabbc'].map((client) => queue.add(client, async () => order.push(client))));
  expect(order.join('')).toBe('abcabaa');
});
