// Installs the package in an empty folder, as a user would, and tries it. `--git` installs from this clone's HEAD instead.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { peer } from '../bench/support/toolchains.js';
import { BUILTINS } from '../host/config/builtins.js';
import { packagePath } from '../host/system/paths.js';

const folder = mkdtempSync(join(tmpdir(), 'credence-package-'));
const options = {
  cwd: folder,
  encoding: 'utf8',
  env: { ...process.env, CREDENCE_CACHE_DIR: join(folder, 'cache'), pnpm_config_update_notifier: 'false' },
} as const;
const run = (command: string, ...values: string[]): string => execFileSync(command, values, options).trim();
const write = (name: string, text: string): void => writeFileSync(join(folder, name), text);
const credence = join(folder, 'node_modules', '.bin', 'credence');

function install(): void {
  const source = process.argv.includes('--git')
    ? `git+${pathToFileURL(packagePath())}`
    : `./${run('npm', 'pack', '--silent', '--ignore-scripts', packagePath()).split('\n').at(-1)}`;
  write('package.json', '{ "private": true, "type": "module" }');
  run('npm', 'install', '--no-audit', '--no-fund', '--engine-strict', source);
  assert(
    !existsSync(join(folder, 'node_modules', '@bytecodealliance', 'componentize-js')),
    'the compiler was installed',
  );
  console.log(`Installed from ${source}: ${run('du', '-sm', 'node_modules').split('\t')[0]} MB`);
}

async function serves(): Promise<void> {
  const server = spawn(credence, ['serve'], { ...options, stdio: ['ignore', 'ignore', 'pipe'], timeout: 120_000 });
  let log = '';
  try {
    for await (const chunk of server.stderr.iterator({ destroyOnReturn: false })) {
      log += chunk;
      if (log.includes('"listening"')) break;
    }
    const urls = JSON.parse(log.split('\n').find((line) => line.includes('"listening"')) ?? assert.fail(log));
    const status = async (url: string): Promise<number> => (await fetch(url)).status;
    assert.equal(await status(`${urls.proxy}/.env`), 403);
    for (const path of ['/', '/console/main.js', '/console/console.css'])
      assert.equal(await status(urls.admin + path), 200);
    assert(urls.envoy && urls.api_grpc);
  } finally {
    if (server.kill()) await once(server, 'exit');
  }
}

try {
  install();
  run(credence, 'init', '--origin', '3000');
  const [, schema = ''] = /^#:schema (.*)/.exec(readFileSync(join(folder, 'credence.toml'), 'utf8')) ?? [];
  assert(schema.startsWith('./node_modules/') && existsSync(join(folder, schema)), 'the schema is not shipped');
  const plugins = Object.keys(BUILTINS).map((ref) => `[[plugin]]\nref = "${ref}"\npath = "builtin:${ref}"\n`);
  const doors = '[proxy]\nlisten = 0\nupstream = "http://127.0.0.1:1"\n[admin]\nlisten = 0\n[envoy]\nlisten = 0\n';
  write('credence.toml', `${plugins.join('')}${doors}[api]\nlisten = 0\ngrpc_listen = 0\nkeys = ["a-key"]\n`);
  assert.match(run(credence, 'check', '/.env'), /^restricted/);
  await serves();

  write(
    'app.ts',
    `import { createHost, type Verdict } from 'credence';
     import { guard } from 'credence/fetch';
     import { defineDetection } from 'credence/guest';
     import { credence } from 'credence/node';
     import { loadPlugin } from 'credence/testing';
     const host = await createHost('credence.toml');
     const verdict: Verdict = await host.evaluate({ url: '/.env' });
     // @ts-expect-error: with types that had fallen back to any, this would be no error
     verdict.outcomme;
     console.log(verdict.outcome, [guard, defineDetection, credence, loadPlugin].every(Boolean));`,
  );
  run(
    packagePath('node_modules', '.bin', 'tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2023',
    '--lib',
    'es2023',
    'app.ts',
  );
  assert.equal(run(process.execPath, 'app.js'), 'restricted true');

  run(credence, 'new', 'mine');
  const [command = ''] =
    /npm install .*/.exec(spawnSync(credence, ['build', 'mine/plugin.ts'], options).stderr) ??
    assert.fail('no command was named');
  run('sh', '-c', `${command} --no-audit --no-fund`);
  assert.match(run(credence, 'build', 'mine/plugin.ts'), /^Built/);
  // A teammate has only what was committed, and either package manager.
  const clone = (name: string, manager: string, scripts: string[]): string => {
    run('sh', '-c', `cd mine && git init -q && git add -A && git checkout-index -a --prefix=../${name}/`);
    for (const script of scripts) execFileSync(manager, script.split(' '), { ...options, cwd: join(folder, name) });
    return join(folder, name);
  };
  const withNpm = clone('npm', 'npm', ['install --no-audit --no-fund', 'test -- --source', 'run typecheck']);
  assert(existsSync(join(withNpm, 'node_modules', 'credence', 'docs', 'guides', 'writing-a-plugin.md')));
  const withPnpm = clone('pnpm', peer('pnpm'), ['install', 'test --engine quickjs', 'run typecheck', 'pack']);

  // An operator adds the host and that plugin's package with pnpm, to a project that allows no install script.
  const site = join(folder, 'site');
  mkdirSync(site);
  write('site/package.json', '{ "private": true }');
  write('site/credence.toml', '[[plugin]]\nref = "mine"\npath = "npm:mine"\n');
  const pnpm = (...values: string[]): string => execFileSync(peer('pnpm'), values, { ...options, cwd: site });
  pnpm(
    'add',
    join(withPnpm, 'vendor', readdirSync(join(withPnpm, 'vendor'))[0] as string),
    join(withPnpm, 'mine-0.1.0.tgz'),
  );
  assert.match(pnpm('exec', 'credence', 'check', '/admin', '-H', 'x-debug: on'), /^restricted/);
  console.log(`With the compiler: ${run('du', '-sm', 'node_modules').split('\t')[0]} MB. The package works.`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
