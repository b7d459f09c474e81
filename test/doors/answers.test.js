import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../host/config/load.js';
import { apps } from '../support/apps.js';
import { newPage } from '../support/browser.js';
import {
  ATTACK,
  echo,
  eventually,
  folder,
  hostOf,
  lacks,
  listen,
  NEARLY_600,
  puppet,
  send,
  serve,
  WEB,
} from '../support/index.js';
import { story } from '../support/story.js';

const limited = (more) => ({
  ref: 'traffic',
  path: 'builtin:traffic',
  config: { limits: [{ limit: 1, window: 600, ...more }] },
});
const proxyOf = async (config, options) =>
  serve({ ...config, proxy: { listen: 0, upstream: await listen(echo) } }, options);

test('by default a rate limit is 403, with Retry-After', async () => {
  const { proxy } = (await proxyOf({ plugin: [limited()] })).urls;
  await send(proxy);
  const { status, headers } = await send(proxy);
  expect([status, headers['retry-after']]).toEqual([403, NEARLY_600]);
});

test('Retry-After is the time that is left, and the client is let in just then', async () => {
  const { happen, wait } = story(await hostOf({ plugin: [limited({ limit: 2, window: 10 })] }));
  const ask = async (seconds) => {
    wait(seconds);
    return (await happen({ url: '/' })).retryAfter;
  };
  // The first request leaves the window after 10 seconds, and the second after 14.
  const answers = [await ask(0), await ask(4), await ask(3), await ask(2), await ask(1), await ask(0)];
  expect(answers).toEqual([undefined, undefined, 3, 1, undefined, 4]);
});

test('allow_origins lets those pages read a refusal, and no other', async () => {
  const corsFor = async (allow_origins, origin) => {
    const url = await apps['node:http'](await hostOf({ plugin: [WEB], answers: { allow_origins } }));
    const { headers } = await send(url + ATTACK, { headers: { origin } });
    return ['origin', 'credentials'].map((name) => headers[`access-control-allow-${name}`]);
  };
  expect(await corsFor(['https://App.example/'], 'https://app.example')).toEqual(['https://app.example', 'true']);
  expect(await corsFor(['https://app.example'], 'https://app.example.evil.test')).toEqual([undefined, undefined]);
  expect(await corsFor(['*'], 'https://any.example')).toEqual(['*', undefined]);
  await expect(loadConfig({ answers: { allow_origins: ['app.example'] } })).rejects.toThrow('must be an origin');
});

test.skipIf(lacks('chromium'))("in Chromium, another origin's page reads a 429 and its Retry-After", async () => {
  const site = await listen(echo);
  const answers = { rate_limited: 429, allow_origins: [site] };
  const { proxy } = (await proxyOf({ plugin: [limited()], answers })).urls;
  await send(proxy);
  const page = await newPage();
  await page.goto(site);
  const read = (url) =>
    fetch(url, { credentials: 'include' }).then((got) => [got.status, got.headers.get('retry-after')]);
  expect(await page.evaluate(read, proxy)).toEqual([429, NEARLY_600]);
});

describe.each(Object.entries(apps))('%s', (_, start) => {
  test('gives 429 for a rate limit, and not for an attack that waiting would not mend', async () => {
    const url = await start(await hostOf({ plugin: [WEB, limited()], answers: { rate_limited: 429 } }));
    await send(url);
    const second = await send(url);
    expect([second.status, second.headers['retry-after']]).toEqual([429, NEARLY_600]);
    const { status, headers } = await send(url + ATTACK);
    expect([status, headers['retry-after']]).toEqual([403, undefined]);
  });
});

test("any plugin's vote can be a rate limit, and a wrong time fails the vote", async () => {
  const voting = async (retryAfter) => {
    const plugin = [puppet('p', { a: { decide: `({ ...restrict(0.9), retryAfter: ${retryAfter} })` } })];
    return (await hostOf({ plugin })).evaluate({ url: '/' });
  };
  const verdict = await voting(1.5);
  expect([verdict.retryAfter, verdict.labels]).toEqual([2, {}]);
  expect((await voting('NaN')).votes[0].error).toContain('retryAfter');
});

test("the operator's page and status are used, follow their file, and leave other clients their own form", async () => {
  const path = folder({ 'page.html': '\ufeff<h1>Désolé {{status}}</h1>{{ id }} {{other}}' });
  const { proxy } = (await proxyOf({ plugin: [WEB], answers: { restricted: 404, page: 'page.html' } }, { path })).urls;
  const as = (accept) => send(proxy + ATTACK, { headers: { accept } });
  const { status, text, headers } = await as('text/html,application/json');
  expect([status, text]).toEqual([404, `<h1>Désolé 404</h1>${headers['credence-request-id']} {{other}}`]);
  expect((await as('application/problem+json')).json).toMatchObject({ error: 'restricted', status: 404 });
  expect((await as('*/*')).text).toMatch(/^404 Not Found\n/);
  writeFileSync(path('page.html'), 'No.');
  await eventually(async () => expect((await as('text/html')).text).toBe('No.'));
});

test('a status that would let a request through, or a missing page, is refused', async () => {
  await expect(loadConfig({ answers: { restricted: 200 } })).rejects.toThrow('answers.restricted must be one of');
  await expect(loadConfig({ answers: { page: 'absent.html' } })).rejects.toThrow('answers.page cannot be read');
});
