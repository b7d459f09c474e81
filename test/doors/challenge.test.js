import { beforeAll, describe, expect, test } from 'vitest';
import { apps } from '../support/apps.js';
import { newPage } from '../support/browser.js';
import { BROWSER, proofFor, solved } from '../support/challenge.js';
import { ATTACK, echo, eventually, folder, hostOf, lacks, listen, send, serve, WEB } from '../support/index.js';

const SUSPECT = '/wp-login.php';
const proxyOf = async (config) =>
  (
    await serve({
      plugin: [WEB],
      challenge: { difficulty: 2 },
      ...config,
      proxy: { listen: 0, upstream: await listen(echo) },
    })
  ).urls.proxy;
const isChallenge = ({ headers }) => headers['credence-challenge'] === 'required';

let url;
beforeAll(async () => {
  const list = [{ ref: 'bot', path: folder({ bot: '127.0.0.7' })('bot') }];
  const plugin = [{ ...WEB, config: { crawlers: [{ agent: 'Googlebot', lists: ['bot'] }] } }];
  url = await proxyOf({ list, plugin, serve: { workers: 2 } });
});

test('a pass ends the challenges on every worker, and lifts no restriction', async () => {
  const { first, cookie, headers } = await solved(url + SUSPECT);
  expect([first.status, first.headers['cache-control']]).toEqual([403, 'no-store']);
  expect(cookie).toMatch(/; HttpOnly; SameSite=Lax$/);
  for (let i = 0; i < 8; i++)
    expect((await send(url + SUSPECT, { headers })).json.headers['credence-outcome']).toBe('suspected');
  const attack = await send(url + ATTACK, { headers });
  expect([attack.status, isChallenge(attack)]).toEqual([403, false]);
});

test('neither a pass nor a proof works for another client, browser or site, or once it is changed', async () => {
  const { headers, proof } = await solved(url + SUSPECT);
  const others = [
    { localAddress: '127.0.0.2' },
    { headers: { 'user-agent': `${BROWSER['user-agent']}1` } },
    { headers: { host: 'other.example' } },
  ];
  for (const other of others) {
    expect(isChallenge(await send(url + SUSPECT, { ...other, headers: { ...headers, ...other.headers } }))).toBe(true);
    const again = await send(url, { ...other, headers: { ...BROWSER, 'credence-proof': proof, ...other.headers } });
    expect([again.headers['credence-challenge'], again.headers['set-cookie']]).toEqual(['failed', undefined]);
  }
  const later = headers.cookie.replace(/\d+(?=\.)/, (until) => Number(until) + 1);
  expect(isChallenge(await send(url + SUSPECT, { headers: { ...headers, cookie: later } }))).toBe(true);
  const { challenge, solution } = JSON.parse(atob(proof));
  const easier = { ...challenge, parameters: { ...challenge.parameters, keyPrefix: '0' } };
  const wrong = [
    { challenge, solution: { ...solution, counter: solution.counter + 1 } },
    { challenge: easier, solution },
    {},
  ];
  for (const text of [...wrong.map((one) => btoa(JSON.stringify(one))), '%', ''])
    expect((await send(url, { headers: { ...BROWSER, 'credence-proof': text } })).headers['credence-challenge']).toBe(
      'failed',
    );
});

test('a pass expires', async () => {
  const brief = await proxyOf({ challenge: { difficulty: 1, pass_seconds: 1 } });
  const { headers } = await solved(brief + SUSPECT);
  await eventually(async () => expect(isChallenge(await send(brief + SUSPECT, { headers }))).toBe(true));
});

test('hosts with one secret honour the puzzles and passes of each other, and others do not', async () => {
  const challenge = { difficulty: 1, secret: 'a secret for two hosts' };
  const [one, two] = [await proxyOf({ challenge }), await proxyOf({ challenge })];
  const proof = await proofFor((await send(one + SUSPECT, { headers: BROWSER })).text);
  const [cookie] = (await send(two, { headers: { ...BROWSER, 'credence-proof': proof } })).headers['set-cookie'];
  const headers = { ...BROWSER, cookie: cookie.split(';')[0] };
  expect([(await send(one + SUSPECT, { headers })).status, (await send(url + SUSPECT, { headers })).status]).toEqual([
    200, 403,
  ]);
  await expect(hostOf({ challenge: { secret: 'short' } })).rejects.toThrow('16 characters');
});

test.each([
  ['a POST', { method: 'POST', headers: BROWSER }],
  ['an API client', { headers: { ...BROWSER, accept: 'application/json' } }],
  ['a program that asks for HTML', { headers: { ...BROWSER, 'user-agent': 'Java/21' } }],
  ["a page's own fetch", { headers: { ...BROWSER, 'sec-fetch-dest': 'empty' } }],
  ['a frame', { headers: { ...BROWSER, 'sec-fetch-dest': 'iframe' } }],
  ['what may be a frame, over plain http', { headers: { ...BROWSER, referer: 'http://blog.test/' } }],
  ['a reader that asks for a feed', { headers: { ...BROWSER, accept: 'application/atom+xml,text/html' } }],
  ...['(compatible; Pigeon/2.0; +https://pigeon.example)', '(X11) NewsFeedReader/3', '(Macintosh) LinkPreview/1'].map(
    (name) => [`the program ${name}`, { headers: { ...BROWSER, 'user-agent': `Mozilla/5.0 ${name}` } }],
  ),
  [
    'a verified crawler',
    { localAddress: '127.0.0.7', headers: { ...BROWSER, 'user-agent': 'Mozilla/5.0 Googlebot/2.1' } },
  ],
])('%s is not challenged', async (_, options) => {
  expect((await send(url + SUSPECT, options)).json.headers['credence-outcome']).toBe('suspected');
});

test('nothing is challenged if it is accepted, under observe_only, or without [challenge]', async () => {
  expect((await send(url, { headers: BROWSER })).status).toBe(200);
  for (const config of [{ thresholds: { observe_only: true } }, { challenge: undefined }])
    expect((await send((await proxyOf(config)) + SUSPECT, { headers: BROWSER })).status).toBe(200);
});

test.each(Object.entries(apps))('it can be passed in %s', async (_, start) => {
  const app = await start(await hostOf({ plugin: [WEB], challenge: { difficulty: 1 } }));
  const { headers } = await solved(app + SUSPECT);
  expect((await send(app + SUSPECT, { headers })).json.verdict.tags).toContain('challenge:passed');
});

describe.skipIf(lacks('chromium'))('in Chromium', () => {
  test.each(['127.0.0.1', 'plain.test'])(
    'a visitor to %s goes on to the very address, and loads nothing else',
    async (host) => {
      const site = (await proxyOf({ challenge: {} })).replace('127.0.0.1', host);
      const target = `${site}//other.example${SUSPECT}?next=//other.example#part`;
      const page = await newPage();
      const asked = [];
      page.on('request', (request) => asked.push(new URL(request.url()).origin));
      await page.goto(target);
      await page.getByText('challenge:passed').waitFor({ timeout: 60_000 });
      expect([page.url(), [...new Set(asked)], page.errors]).toEqual([target, [site], []]);
    },
  );

  /** A visitor who has a SameSite=Strict cookie of the site. `arrived` is the origin's view of the suspected request. */
  async function member(host = 'localhost') {
    const site = (await proxyOf({ challenge: {} })).replace('127.0.0.1', host);
    const page = await newPage();
    await page.context().addCookies([{ name: 'sid', value: 'strict', url: site, sameSite: 'Strict' }]);
    async function arrived() {
      await page.getByText('challenge:passed').waitFor({ timeout: 60_000 });
      const { headers } = JSON.parse(await page.innerText('body'));
      return { site: headers['sec-fetch-site'], hasCookie: headers.cookie.includes('sid=strict') };
    }
    return { page, target: site + SUSPECT, arrived };
  }
  const pageWith = (html) => listen((_, response) => response.setHeader('content-type', 'text/html').end(html));

  test.each([
    ['localhost', '?a=1', 'cross-site'],
    ['localhost', '?a=1#part', 'cross-site'],
    ['plain.test', '', undefined],
  ])("another site's link to %s%s is still cross-site after the proof", async (host, rest, site) => {
    const { page, target, arrived } = await member(host);
    await page.goto(await pageWith(`<a rel=noreferrer href="${target}${rest}">Click</a>`));
    await page.getByText('Click').click();
    expect([await arrived(), page.url()]).toEqual([{ site, hasCookie: false }, target + rest]);
  });

  test('a visitor who typed the address keeps that cookie', async () => {
    const { page, target, arrived } = await member();
    await page.goto(target);
    expect((await arrived()).hasCookie).toBe(true);
  });

  test('a frame over plain http shows its page', async () => {
    const { page, target } = await member('plain.test');
    await page.goto(await pageWith(`<iframe src="${target}"></iframe>`));
    await page.frameLocator('iframe').getByText('suspected').waitFor();
    expect(page.errors).toEqual([]);
  });

  test('a visitor whose address changes with every page gets to each', async () => {
    const inner = await proxyOf({ client_ip: { trusted_proxies: ['127.0.0.1'] } });
    let address;
    const front = await listen(async (request, response) => {
      const answer = await send(inner + request.url, { headers: { ...request.headers, 'x-forwarded-for': address } });
      response.writeHead(answer.status, answer.headers).end(answer.bytes);
    });
    const page = await newPage();
    for (const n of [1, 2, 3, 4, 5, 6]) {
      address = n % 2 ? `192.0.2.${n}` : `2001:db8:${n}::1`;
      await page.goto(`${front}${SUSPECT}?n=${n}`);
      await page.getByText('challenge:passed').waitFor({ timeout: 60_000 });
      expect(await page.innerText('body')).toContain(`?n=${n}`);
    }
  });

  test('without scripts, the page says so', async () => {
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(url + SUSPECT);
    expect(await page.innerText('body')).toMatch(/needs JavaScript/);
  });

  test('without cookies, the page says so', async () => {
    const page = await newPage();
    await (await page.context().newCDPSession(page)).send('Emulation.setDocumentCookieDisabled', { disabled: true });
    await page.goto(url + SUSPECT);
    expect(await page.innerText('body')).toMatch(/Allow cookies/);
  });

  test('where the pass never comes back, it stops after three tries', async () => {
    let pages = 0;
    const forgetful = await listen(async (request, response) => {
      const answer = await send(url + request.url, { headers: { ...request.headers, cookie: '' } });
      pages += Number(isChallenge(answer));
      response.writeHead(answer.status, answer.headers).end(answer.bytes);
    });
    const page = await newPage();
    await page.goto(forgetful + SUSPECT);
    await page.getByRole('button', { name: 'Try again' }).waitFor({ timeout: 60_000 });
    expect(pages).toBe(4);
  });
});
