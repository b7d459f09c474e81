import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { folder, freePort, here, lacks, send } from '../support/index.js';
import { expectSameDay, JSON_TYPE, PASSWORD, SCRIPT, startApp, succeed, TWO_DAYS_MS } from '../support/real-apps.js';

const isMissing = lacks('verdaccio');

const WANTED = ['ajv', 'qs', 'marked', '@noble/curves'];
const manifestOf = (root, name) => JSON.parse(readFileSync(`${root}/${name}/package.json`, 'utf8'));

/** The installed packages, with all that they depend on. */
function packages() {
  const folders = new Set(WANTED.map((name) => here(`node_modules/${name}`)));
  for (const path of folders) {
    for (const name of Object.keys(manifestOf(path, '.').dependencies ?? {}))
      folders.add([`${path}/node_modules/${name}`, here(`node_modules/${name}`)].find(existsSync));
  }
  return [...folders];
}

async function start() {
  const port = await freePort();
  const config = {
    storage: './storage',
    auth: { htpasswd: { file: './htpasswd' } },
    uplinks: {},
    packages: { '**': { access: '$authenticated', publish: '$authenticated' } },
    log: { type: 'stdout', level: 'warn' },
  };
  const file = folder({ 'config.yaml': JSON.stringify(config) })('config.yaml');
  return startApp(port, peer('verdaccio'), ['--config', file, '--listen', `127.0.0.1:${port}`]);
}

async function work(url) {
  const account = JSON.stringify({ name: 'ann', password: PASSWORD });
  const user = await send(`${url}/-/user/org.couchdb.user:ann`, { method: 'PUT', headers: JSON_TYPE, body: account });
  const path = folder({ npmrc: `${url.slice(5)}/:_authToken=${user.json.token}\n`, 'app/package.json': '{}' });
  const flags = [`--registry=${url}`, `--userconfig=${path('npmrc')}`, `--cache=${path('cache')}`];
  const quiet = ['--ignore-scripts', '--no-audit', '--no-fund', '--no-update-notifier', '--fetch-retries=0'];
  const npm = (cwd, ...args) => succeed('npm', [...args, ...flags, ...quiet], { cwd: path(cwd) });
  for (const [at, source] of packages().entries()) {
    cpSync(source, path(`${at}`), { recursive: true });
    // A package's own settings could name another registry.
    writeFileSync(path(`${at}/package.json`), JSON.stringify({ ...manifestOf(source, '.'), publishConfig: undefined }));
    await npm(`${at}`, 'publish');
  }
  await npm('app', 'install', ...WANTED);
  await npm('app', 'deprecate', 'qs', 'Use URLSearchParams');
  await npm('app', 'dist-tag', 'add', `ajv@${manifestOf(path('app/node_modules'), 'ajv').version}`, 'stable');
  // As a tool does that looks for each of a project's packages here first.
  const headers = { authorization: `Bearer ${user.json.token}` };
  const misses = [];
  for (const name of Object.keys(manifestOf(here(''), '.').devDependencies))
    for (const spelled of [name, `${name}-types`])
      misses.push((await send(`${url}/${spelled.replace('/', '%2f')}`, { headers })).status);
  const { packages: installed } = JSON.parse(readFileSync(path('app/package-lock.json'), 'utf8'));
  return { installed: Object.entries(installed).map(([name, { integrity }]) => [name, integrity]), misses };
}

const put = (url, document) => ({ url, method: 'PUT', headers: JSON_TYPE, body: JSON.stringify(document) });
const aimed = [put('/ajv', { name: SCRIPT }), put('/-/user/org.couchdb.user:bo', { name: 'bo', readme: SCRIPT })];

test.skipIf(isMissing)(
  'npm publishes real packages to Verdaccio, and installs them',
  async () => {
    const { installed, misses } = await expectSameDay({ profile: 'npm', start, work, aimed });
    expect(installed).toHaveLength(packages().length + 1);
    expect(misses.filter((status) => status === 404).length).toBeGreaterThan(61);
  },
  TWO_DAYS_MS,
);
