import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadConfig } from '../../host/config/load.js';
import { PROFILES } from '../../host/config/profiles.js';
import { warningsFor } from '../../host/config/warnings.js';
import { cli, folder, here, hostOf, WEB } from '../support/index.js';
import { story } from '../support/story.js';
import { attacks, parameterAttacks, places, structuralAttacks } from '../support/web-cases.js';

const TRAFFIC = { ref: 'traffic', path: 'builtin:traffic' };
const NAMES = Object.keys(PROFILES);

test('each file in the folder is a profile', () => {
  expect(readdirSync(here('host/config/profiles')).sort()).toEqual(NAMES.map((name) => `${name}.toml`).sort());
});

test('with every profile at once, each of our attacks is still restricted, and nothing is warned of', async () => {
  const config = { include: NAMES.map((name) => `builtin:${name}`), plugin: [WEB, TRAFFIC] };
  const host = await hostOf(config);
  const texts = Object.values({ ...attacks, ...parameterAttacks }).flat();
  const events = [
    ...texts.flatMap((text) => [places['the query'](text), places.JSON(text)]),
    ...Object.values(structuralAttacks).flat(),
  ];
  const passed = [];
  for (const event of events) if (!(await host.evaluate(event)).blocked) passed.push(event);
  expect([passed, warningsFor(await loadConfig(config))]).toEqual([[], []]);
});

test('a sync of 1,200 files in a minute passes under its profile, and not without', async () => {
  const sync = async (include) =>
    story(await hostOf({ include, plugin: [WEB, TRAFFIC] })).repeat(1200, (i) => ({ url: `/${i}.txt`, time: 1e12 }));
  expect([await sync(['builtin:webdav']), await sync([])]).toEqual(['1200 accepted', '1000 accepted, 200 restricted']);
});

test("a profile adds to the operator's settings, and those come first", async () => {
  const own = { name: 'login', limit: 5, routes: ['/login'] };
  const { plugin, form } = await loadConfig({
    include: ['builtin:wordpress', 'builtin:s3'],
    plugin: [WEB, { ...TRAFFIC, config: { limits: [own], not_found: { limit: 9 } } }],
    form: [{ routes: ['/wp-login.php'], action: 'mine', success: [302] }],
  });
  expect(plugin[1].config).toEqual({
    limits: [own, { name: 'wordpress', limit: 3000 }, { name: 's3', limit: 60_000 }],
    not_found: { limit: 9, ignore: ['/'] },
  });
  expect(form.map(({ action }) => action)).toEqual(['mine', 'sign-in']);
});

test('what cannot be applied is named', async () => {
  expect(warningsFor(await loadConfig({ include: ['builtin:oci'], plugin: [WEB] }))).toEqual([
    'builtin:oci has settings for the plugin "traffic", and there is none',
  ]);
  await expect(hostOf({ include: ['builtin:oci'], plugin: [TRAFFIC] })).rejects.toThrow(
    /builtin:oci:\d+: an exclusion names "web\/\*"/,
  );
  await expect(loadConfig({ include: ['builtin:wordpres'] })).rejects.toThrow('Did you mean "wordpress"');
  const path = folder({
    'c.toml': 'include = ["builtin:oci"]\n[[plugin]]\nref = "web"\npath = "builtin:web"\n[[plugin]]\nref = "wep"',
  });
  await expect(loadConfig(path('c.toml'))).rejects.toThrow(/c.toml:5: plugin\[1\].path is missing.*that one's ref/);
});

test('a printed profile works as a file of your own', async () => {
  const path = folder({ 'mine.toml': (await cli(['profile', 'gitea'])).stdout });
  const [copied, builtin] = await Promise.all(
    [path('mine.toml'), 'builtin:gitea'].map(async (name) => {
      const { plugin, form, exclusion } = await loadConfig({ include: [name], plugin: [WEB, TRAFFIC] });
      return { plugin, form, exclusion };
    }),
  );
  expect(copied).toEqual(builtin);
  expect((await cli(['profile'])).stdout).toMatch(/builtin:django-admin +Django's admin/);
  expect(await cli(['profile', 'gitae'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Use one of: wordpress, gitea'),
  });
});

test('replay suggests the profiles of the apps that answered, and none for what a scanner asked', async () => {
  const lines = (request, status = 200, agent = '-') =>
    `192.0.2.1 - - [01/May/2024:10:00:00 +0000] "${request} HTTP/1.1" ${status} 1 "-" "${agent}"\n`.repeat(10);
  const path = folder({
    'apps.log': [
      lines('GET /wp-content/themes/a/style.css'),
      lines('GET /ann/app.git/info/refs?service=git-upload-pack'),
      lines('POST /admin/shop/item/7/change/'),
      lines('PROPFIND /files/', 207),
      lines('PUT /bucket/a.txt?x-id=PutObject'),
      lines('GET /ajv', 200, 'npm/10.8.2 node/v20'),
      lines('HEAD /v2/team/a/blobs/sha256:00'),
    ].join(''),
    'scan.log': lines('GET /') + lines('GET /wp-admin/install.php', 404) + lines('GET /wp-content/a.php', 301),
    'c.toml': 'include = ["builtin:s3"]\n[[plugin]]\nref = "web"\npath = "builtin:web"',
  });
  const replay = async (...args) => (await cli(['replay', '-c', 'c.toml', ...args], { cwd: path() })).stdout;
  expect((await replay('apps.log')).match(/(?<=include = \["builtin:)[\w-]+/g)).toEqual(
    NAMES.filter((name) => name !== 's3'),
  );
  expect(JSON.parse(await replay('scan.log', '--json')).profiles).toEqual([]);
});
