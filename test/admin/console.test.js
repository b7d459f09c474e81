import { beforeAll, describe, expect, test } from 'vitest';
import { newPage } from '../support/browser.js';
import { ATTACK, echo, eventually, lacks, listen, send, serve, TOKEN, WEB } from '../support/index.js';

const MARKUP = '<img src=x onerror="window.ran=1">';

describe.skipIf(lacks('chromium'))('the console, in Chromium', () => {
  let server;
  let page;
  const visited = [];
  const visit = async (path, headers) =>
    (await send(server.urls.proxy + path, { headers })).headers['credence-request-id'];
  const shows = (selector, text) =>
    eventually(async () => expect((await page.locator(selector).allInnerTexts()).join('\n')).toMatch(text));
  const press = (name) => page.getByRole('button', { name }).click();

  beforeAll(async () => {
    const proxy = { listen: 0, upstream: await listen(echo), workers: 2 };
    server = await serve({ plugin: [WEB], proxy, admin: { listen: 0 }, client_ip: { trusted_proxies: ['127.0.0.1'] } });
    page = await newPage();
    page.on('request', (request) => visited.push(request.url()));
  });

  test('asks for the token, and takes it from a link without leaving it in the address', async () => {
    await page.goto(server.urls.admin);
    await page.getByLabel('Admin token').fill('wrong');
    await press('Sign in');
    await shows('main', 'not the admin token');
    await page.goto(`${server.urls.admin}/#token=${TOKEN}`);
    await shows('main', 'Nothing is recorded yet');
    expect(page.url()).not.toContain(TOKEN);
  });

  test('counts live, and finds a verdict by id, client, tag, path and place', async () => {
    const id = await visit(ATTACK, { 'x-forwarded-for': '192.0.2.7' });
    await visit('/.env');
    await visit('/');
    await shows('.figures', /accepted\s+1\s+suspected\s+0\s+restricted\s+2\s+median time\s+</);
    for (const [text, found] of [
      [id, /192\.0\.2\.7/],
      ['probe', /\.env/],
      ['query:id', /192\.0\.2\.7/],
      ['/.en', /\.env/],
      ['192.0.2.7', /192\.0\.2\.7/],
    ]) {
      await page.getByLabel('Search verdicts').fill(text);
      await shows('.verdicts tbody', found);
      await eventually(async () => expect(await page.locator('.verdicts tbody tr').count()).toBe(1));
    }
  });

  test('opens a verdict with its votes as bars, and marks it', async () => {
    await page.locator('.verdicts tbody tr').click();
    await shows('.vote', /web\/sqli\s+0\.00 \/ 0\.05 \/ 0\.95/);
    expect(
      await page
        .locator('.mass > span')
        .evaluateAll((parts) => parts.map((part) => Math.round(parseFloat(part.style.width)))),
    ).toEqual([0, 5, 95]);
    expect(await page.locator('.scale').getAttribute('aria-label')).toMatch(/Score 0\.9.*restricted from 0\.8/);
    await press('Wrong');
    await shows('[aria-pressed="true"]', 'Wrong');
    expect((await server.admin('GET', `/verdicts/${page.url().slice(-26)}`)).json.feedback.review.value).toBe('wrong');
  });

  test("shows a request's markup as text, and fits a phone", async () => {
    const id = await visit(`/<b>${'x'.repeat(400)}`, { 'user-agent': MARKUP });
    await page.setViewportSize({ width: 360, height: 740 });
    await eventually(async () => expect((await server.admin('GET', `/verdicts/${id}`)).status).toBe(200));
    await page.goto(`${server.urls.admin}/#/verdicts/${id}`);
    await shows('dd', MARKUP);
    expect(
      await page.evaluate(
        '[window.ran, document.querySelectorAll("main img").length, document.documentElement.scrollWidth]',
      ),
    ).toEqual([undefined, 0, 360]);
  });

  test("shows a plugin's grants and cost, and promotes and rolls back its shadow", async () => {
    await server.admin('PUT', '/plugins/web/shadow', { weight: 0.1 });
    await visit(ATTACK);
    await page.getByRole('link', { name: 'Plugins' }).click();
    await shows(
      'main',
      /1\.2\.0[\s\S]*read body, read header:cookie[\s\S]*disagrees on 1 of 1[\s\S]*sqli\s+1\s+2\s+[\d.]+ [µm]s\s+0/,
    );
    await press('Promote');
    await shows('dl', /Weight\s+0\.1/);
    expect((await send(server.urls.proxy + ATTACK)).status).toBe(200);
    await press('Roll back');
    await shows('dl', /Weight\s+1\n/);
    expect((await send(server.urls.proxy + ATTACK)).status).toBe(403);
  });

  test('tries a request without counting it, and says what is wrong with a bad one', async () => {
    const before = (await server.admin('GET', '/overview')).json.outcomes;
    await page.getByRole('link', { name: 'Try a request' }).click();
    await page.getByLabel('Body').fill(MARKUP);
    await press('Judge');
    await shows('.vote', /web\/sqli[\s\S]*web\/xss/);
    await page.getByLabel('Client').fill('me');
    await press('Judge');
    await shows('#problem', 'is not an address');
    expect((await server.admin('GET', '/overview')).json.outcomes).toEqual(before);
  });

  test('has loaded nothing from outside, and thrown nothing', () => {
    expect(visited.length).toBeGreaterThan(10);
    expect([visited.filter((url) => !url.startsWith(server.urls.admin)), page.errors]).toEqual([[], []]);
  });
});
