import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { newPage } from '../../support/browser.js';
import { marked, member, saying } from '../../support/fleet.js';
import { cli, eventually, lacks, send, TOKEN } from '../../support/index.js';
import { startRedis } from '../../support/redis.js';

const command = (host, ...args) =>
  cli([...args, '--admin', host.urls.admin], { cwd: host.path(), env: { CREDENCE_ADMIN_TOKEN: TOKEN, NO_COLOR: '1' } });
const setting = (config) => ['--set', JSON.stringify({ config })];

describe.skipIf(lacks('redis-server'))('two hosts on one Redis', () => {
  let a;
  let b;
  let redis;
  beforeAll(async () => {
    redis = await startRedis();
    [a, b] = await Promise.all([member({ url: redis.url }), member({ url: redis.url })]);
    for (const mark of ['one', 'two']) writeFileSync(a.path(`${mark}.wasm`), marked(mark));
  });
  const both = () => Promise.all([a.says(), b.says()]);

  test('deploy shows new grants, changes nothing without a yes, and returns when every host has switched', async () => {
    const args = [
      'deploy',
      'one.wasm',
      '--ref',
      'p',
      ...setting(saying('one', { reads: ['body'], http: ['api.example'] })),
    ];
    const asked = await command(a, ...args);
    expect([asked.status, await both()]).toEqual([1, ['file', 'file']]);
    expect(asked.stderr).toMatch(/reads body\n {2}calls api\.example\n.*--yes/s);
    const done = await command(a, ...args, '--yes');
    expect([done.status, done.stdout, await both()]).toEqual([
      0,
      expect.stringContaining('All 2 hosts'),
      ['one', 'one'],
    ]);
    expect((await b.listing()).plugins[0].permissions).toMatchObject({ read: ['body'], http: ['api.example'] });
  });

  test("a shadow's disagreements are summed, and it is promoted and rolled back through either host", async () => {
    const strict = { detections: { a: { decide: "({ ...restrict(0.3), tags: ['two'] })" } } };
    expect((await command(a, 'deploy', 'two.wasm', '--ref', 'p', '--shadow', ...setting(strict))).status).toBe(0);
    expect(await both()).toEqual(['one', 'one']);
    await eventually(async () => expect((await command(b, 'status')).stdout).toMatch(/^p \w{12} +2 +2 +0$/m));
    expect([(await command(b, 'promote', 'p')).status, await both()]).toEqual([0, ['two', 'two']]);
    await send(b.urls.proxy);
    expect((await b.listing()).plugins[0].detections[0].calls).toBe(2);
    expect([(await command(a, 'rollback', 'p')).status, await both()]).toEqual([0, ['one', 'one']]);
    expect([(await command(a, 'rollback', '--to', 0)).status, await both()]).toEqual([0, ['file', 'file']]);
  });

  test('deploy fails, and names the host, if one has not switched', async () => {
    b.child.kill('SIGSTOP');
    const result = await command(a, 'deploy', 'one.wasm', '--ref', 'p', '--timeout', 1).finally(() =>
      b.child.kill('SIGCONT'),
    );
    expect([result.status, result.stderr]).toEqual([
      1,
      expect.stringContaining(`${new URL(b.urls.admin).port} has not switched`),
    ]);
  });

  test.each([
    [['deploy', 'absent.wasm', '--ref', 'p'], 1, 'no such file'],
    [['deploy', 'credence.toml', '--ref', 'p'], 1, 'not a Wasm component'],
    [['deploy', 'one.wasm', '--ref', 'p', '--set', '['], 2, 'JSON'],
    [['promote', 'p'], 1, 'no shadow'],
    [['rollback'], 2, 'name one plugin'],
  ])('%j is refused', async (args, status, message) => {
    expect(await command(a, ...args)).toMatchObject({ status, stderr: expect.stringContaining(message) });
  });

  test.skipIf(lacks('chromium'))(
    'the console starts a shadow, lists hosts and history, goes back, and says when Redis is down',
    async () => {
      const page = await newPage();
      page.on('dialog', (dialog) => dialog.accept());
      const shows = (selector, text) =>
        eventually(async () => expect(await page.locator(selector).innerText()).toMatch(text));
      await page.goto(`${a.urls.admin}/#token=${TOKEN}`);
      await page.getByRole('link', { name: 'Plugins' }).click();
      await shows('main', 'SHA-256');
      await page.getByLabel('Component').setInputFiles(a.path('two.wasm'));
      await page.getByRole('button', { name: 'Start shadow' }).click();
      await eventually(async () => expect((await b.listing()).plugins[0].shadow).toBeDefined());
      await both();
      await shows('main', 'disagrees on 0 of 2 events');
      await page.getByRole('link', { name: 'Hosts' }).click();
      await shows('main', /up to date.*up to date.*shadow p.*promote p/s);
      await page.getByRole('button', { name: 'Go back to this' }).last().click();
      await eventually(async () => expect((await b.listing()).plugins[0].shadow).toBeUndefined());
      redis.child.kill('SIGKILL');
      await shows('#trouble', /Stateful detections cannot vote.*Changes cannot be made/s);
      expect(page.errors).toEqual([]);
    },
  );
});

test('without persist, the commands and the console say that a restart will undo the change', async () => {
  const host = await member(undefined, { admin: { persist: false } });
  expect(await command(host, 'deploy', 'p.wasm', '--ref', 'p')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('restart will undo'),
  });
  if (lacks('chromium')) return;
  const page = await newPage();
  await page.goto(`${host.urls.admin}/#token=${TOKEN}`);
  await page.getByRole('link', { name: 'Plugins' }).click();
  await page.getByText('a restart will undo it').waitFor();
});
