// docs/guides/incidents.md, on two hosts that share a store.
import { beforeAll, describe, expect, test } from 'vitest';
import { newPage } from '../support/browser.js';
import { ATTACK, cli, echo, eventually, folder, lacks, listen, send, serve, TOKEN, WEB } from '../support/index.js';
import { receiver } from '../support/receiver.js';

const [SCANNER, OTHER] = ['203.0.113.9', '192.0.2.1'];
let [first, second, alerts, config] = [];
const status = async (host, path, ip = OTHER) =>
  (await send(host.urls.proxy + path, { headers: { 'x-forwarded-for': ip } })).status;
const becomes = (expected, ...values) => eventually(async () => expect(await status(...values)).toBe(expected));

beforeAll(async () => {
  alerts = await receiver();
  config = {
    plugin: [WEB],
    store: { path: folder()() },
    record: { sample: { accepted: 1 } },
    client_ip: { trusted_proxies: ['127.0.0.1'] },
    bans: { after: 0 },
    alert: [{ url: alerts.url, on: ['surge'] }],
    proxy: { listen: 0, upstream: await listen(echo) },
    admin: { listen: 0, persist: true },
  };
  [first, second] = [await serve({ ...config, serve: { workers: 2 } }), await serve(config)];
  for (let at = 0; at < 40; at++) await status(at % 2 ? first : second, at % 4 ? `/old${ATTACK}` : '/.env', SCANNER);
  await status(first, '/old/');
});

test('a scan raises one alert', () =>
  eventually(() => expect(alerts.calls).toMatchObject([{ data: { client: SCANNER } }])));

describe.skipIf(lacks('chromium'))('in the console, by keyboard', () => {
  let page;
  const shows = (selector, text) =>
    eventually(async () => expect((await page.locator(selector).allInnerTexts()).join('\n')).toMatch(text));
  /** Presses Tab until the focus is on what has this name, and then Enter. */
  async function choose(name) {
    const focused = '(({ ariaLabel, innerText }) => ariaLabel ?? innerText)(document.activeElement)';
    for (let presses = 0; presses < 120; presses++) {
      if (await page.evaluate(`document.activeElement.matches("a, button") && ${name}.test(${focused})`))
        return page.keyboard.press('Enter');
      await page.keyboard.press('Tab');
    }
    throw new Error(`the keyboard does not reach ${name}`);
  }
  beforeAll(async () => {
    page = await newPage();
    await page.goto(`${first.urls.admin}/#token=${TOKEN}`);
  });

  test('it shows who and what, from both hosts, and each leads to its verdicts', async () => {
    await shows('.leaders', /203\.0\.113\.9\s+40[\s\S]*\/old\/\s+30\s+\/\.env\s+10[\s\S]*web\/sqli\s+30/);
    await choose(/^Week$/);
    await choose(/ to .*\d+ restricted/);
    await choose(/^web\/probe/);
    await shows('.verdicts tbody', /^(?:[^/]*\/\.env){10}\s*$/);
    await choose(/^GET \/\.env/);
    await shows('.vote', /web\/probe/);
  });

  test('a ban made there holds on the other host, until it is lifted', async () => {
    await choose(/^Ban this client$/);
    await eventually(async () => expect(await page.getByLabel('Address').inputValue()).toBe(SCANNER));
    await choose(/^Ban$/);
    await becomes(403, second, '/', SCANNER);
    expect([await status(first, '/', SCANNER), await status(second, '/')]).toEqual([403, 200]);
    await choose(/^Lift the ban/);
    await becomes(200, second, '/', SCANNER);
  });

  test('a rule is tried on the record first, and then holds on the other host', async () => {
    await choose(/^Rules$/);
    await page.getByLabel('When').fill('pth == "/old/"');
    await choose(/^Preview$/);
    await shows('form .error', 'Did you mean path?');
    await page.getByLabel('When').fill('path == "/old/" || headers["x-scan"] == "1"');
    await page.getByLabel('Name').fill('old');
    await choose(/^Preview$/);
    await shows('form', /matched 31 of the last[\s\S]*1 accepted[\s\S]*does not hold header:x-scan/);
    expect(await status(first, '/old/')).toBe(200);
    await choose(/^Add rule$/);
    await becomes(403, second, '/old/');
    await choose(/^Remove the rule old$/);
    await becomes(200, second, '/old/');
    expect(page.errors).toEqual([]);
  });
});

test('rules and bans by call outlast a restart and an edit of the files, and a rule expires', async () => {
  const rule = (name, more) =>
    first.admin('POST', '/rules', { name, when: `path == "/${name}"`, restrict: 0.9, ...more });
  const bans = (...values) =>
    cli(['bans', '--admin', first.urls.admin, ...values], { env: { CREDENCE_ADMIN_TOKEN: TOKEN } });
  await rule('lasting');
  await rule('brief', { seconds: 3 });
  expect(await rule('wrong', { when: 'pth == "/"' })).toMatchObject({
    status: 422,
    json: { error: expect.stringMatching(/^rule "wrong": at .*query$/) },
  });
  await rule('excused');
  await first.admin('POST', '/exclusions', { detections: ['rules/excused'], routes: ['/excused'] });
  expect([
    (await first.admin('DELETE', '/rules/excused')).status,
    (await first.admin('GET', '/exclusions')).json.exclusions,
  ]).toEqual([200, []]);
  await bans('--add', '2001:db8::7', '--reason', 'a test');
  expect([(await bans('--plain')).stdout, (await bans()).stdout]).toEqual([
    '2001:db8::/64\n',
    expect.stringContaining('a test'),
  ]);

  const own = {
    ref: 'rules',
    path: 'builtin:rules',
    config: { rules: [{ name: 'own', when: 'path == "/own"', restrict: 0.9 }] },
  };
  const third = await serve({ ...config, plugin: [WEB, own] });
  expect([
    await status(third, '/lasting'),
    await status(third, '/own'),
    await status(third, '/', '2001:db8::8'),
  ]).toEqual([403, 403, 403]);
  await becomes(200, third, '/brief');
  expect((await first.admin('DELETE', '/bans/2001:db8::/64')).json.total).toBe(0);
  expect((await bans('--lift', OTHER)).stderr).toContain('is not banned');
});
