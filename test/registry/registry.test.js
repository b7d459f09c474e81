import { hash } from 'node:crypto';
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { loadConfig } from '../../host/config/load.js';
import { parseReference } from '../../host/config/reference.js';
import { pull } from '../../host/registry/pull.js';
import { pushComponent } from '../../host/registry/push.js';
import { marked } from '../support/fleet.js';
import { cli, folder, here, hostOf, lacks, later, listen, send } from '../support/index.js';
import { PASSWORD, succeed } from '../support/real-apps.js';
import { newSigner, startRegistry } from '../support/registry.js';

const component = marked('file');
const oras = (args, cwd) =>
  succeed(peer('oras'), [args[0], ...args.slice(1), '--plain-http'], { cwd, env: { HOME: cwd } });
const push = async (path, bytes = component, credential = undefined) =>
  `${path.replace(/:[\w.]+$/, '')}@${await pushComponent(bytes, parseReference(path), credential)}`;

/** Each test starts with an empty cache and Docker config. */
function afresh(files) {
  const path = folder(files);
  vi.stubEnv('CREDENCE_CACHE_DIR', path('cache'));
  vi.stubEnv('DOCKER_CONFIG', path());
  later(() => vi.unstubAllEnvs());
  return path;
}
const expectComponent = async (wanted, bytes = component) =>
  expect(bytes.equals((await pull(wanted)).component)).toBe(true);

/** Stands before a registry, and answers some requests itself. */
async function front(registry, intercept) {
  const url = await listen(async (request, response) => {
    if (await intercept(request, response)) return;
    const answer = await fetch(`http://${registry.host}${request.url}`, {
      headers: { accept: request.headers.accept },
    });
    response.writeHead(answer.status).end(Buffer.from(await answer.arrayBuffer()));
  });
  return new URL(url).host;
}

describe.skipIf(['docker-registry', 'oras', 'cosign'].some((program) => lacks(program)))('with a real registry', () => {
  let registry;
  let signer;
  const at = (name) => `oci://${registry.host}/${name}`;
  const keyOf = ({ public_key }) => readFileSync(public_key, 'utf8');
  beforeAll(async () => {
    [registry, signer] = await Promise.all([startRegistry(), newSigner()]);
  });

  test("oras reads what push writes, in the CNCF's layout, and a second push gives the same digest", async () => {
    const path = folder({ 'p.wasm': component });
    const pushed = await cli(['push', path('p.wasm'), at('team/p:1')]);
    expect([pushed.status, pushed.stdout.trim()]).toEqual([0, await push(at('team/p:2'))]);
    await oras(['pull', `${registry.host}/team/p:1`], path());
    expect(readFileSync(path('plugin.wasm')).equals(component)).toBe(true);
    expect(JSON.parse(await oras(['manifest', 'fetch-config', `${registry.host}/team/p:1`], path()))).toMatchObject({
      architecture: 'wasm',
      os: 'wasip2',
      layerDigests: [`sha256:${hash('sha256', component)}`],
      component: { exports: [expect.stringContaining('credence:plugin')] },
    });
    expect((await cli(['push', path('p.wasm'), at('Team/p')])).stderr).toContain('push to a tag');
  });

  test.each(['p.wasm', 'p.wasm:application/wasm'])('a host runs what `oras push %s` wrote', async (file) => {
    await oras(['push', `${registry.host}/by/oras:1`, file], folder({ 'p.wasm': component })());
    const host = await hostOf({ plugin: [{ ref: 'p', path: at('by/oras:1') }] });
    expect(host.plugins()[0]).toMatchObject({ path: at('by/oras:1'), sha256: hash('sha256', component) });
  });

  test('what is no component, too large, absent or altered is refused by name', async () => {
    const path = afresh({ 'a.txt': 'text' });
    await oras(['push', `${registry.host}/text:1`, 'a.txt'], path());
    await expect(pull({ path: at('text:1') })).rejects.toThrow('no layer of Wasm');
    await expect(pull({ path: at('text:2') })).rejects.toThrow('has no text:2');
    const layers = [{ mediaType: 'application/wasm', digest: `sha256:${'0'.repeat(64)}`, size: 1e9 }];
    const liar = await front(
      registry,
      ({ url }, response) => url.includes('/manifests/') && response.end(JSON.stringify({ layers })),
    );
    await expect(pull({ path: `oci://${liar}/a:1` })).rejects.toThrow('limit of 64 MiB');
    await expect(pull({ path: `oci://${liar}/a@sha256:${'1'.repeat(64)}` })).rejects.toThrow('manifest was altered');
    await push(at('altered:1'), marked('good'));
    writeFileSync(registry.blobFile(`sha256:${hash('sha256', marked('good'))}`), marked('evil'));
    await expect(pull({ path: at('altered:1') })).rejects.toThrow('blob was altered');
  });

  test.each(['bundle', 'older'])("cosign's %s signature counts only by that key, and for that digest", async (form) => {
    const path = afresh();
    const wanted = { path: at(`${form}:1`), public_key: keyOf(signer) };
    const pushed = await push(wanted.path);
    // What was pulled without a key is not thereby signed.
    await expectComponent({ path: wanted.path });
    await expect(pull({ ...wanted, path: pushed })).rejects.toThrow('is not signed');
    await (await newSigner()).sign(pushed, form);
    await expect(pull(wanted)).rejects.toThrow('not with the key');
    await signer.sign(pushed, form);
    await expectComponent(wanted);

    const moved = await push(wanted.path, marked('moved'));
    const tagOf = (reference) => `sha256-${reference.slice(-64)}${form === 'older' ? '.sig' : ''}`;
    await oras(['tag', `${registry.host}/${form}:${tagOf(pushed)}`, tagOf(moved)], path());
    await expect(pull(wanted)).rejects.toThrow('signature of another artifact');
  });

  test('a bundle is found by the referrers API too', async () => {
    afresh();
    await signer.sign(await push(at('referred:1')));
    const host = await front(registry, (request, response) => {
      if (request.url.includes('/manifests/sha256-')) return response.writeHead(404).end();
      if (!request.url.includes('/referrers/')) return false;
      request.url = request.url.replace('/referrers/sha256:', '/manifests/sha256-');
      request.headers.accept = 'application/vnd.oci.image.index.v1+json';
      return false;
    });
    await expectComponent({ path: `oci://${host}/referred:1`, public_key: keyOf(signer) });
  });

  test('a password comes from the config, the Docker config or its helper, and is never shown', async () => {
    const { host } = await startRegistry({ asksForPassword: true });
    const [path, wanted] = [afresh(), { path: `oci://${host}/private:1` }];
    await push(wanted.path, component, `ann:${PASSWORD}`);
    await expect(pull(wanted)).rejects.toThrow(`docker login ${host}`);
    await expect(pull({ ...wanted, credential: 'ann:hunter2' })).rejects.toThrow(/^(?!.*hunter2).*401/);
    await oras(['login', host, '-u', 'ann', '-p', PASSWORD, '--registry-config', path('config.json')], path());
    await expectComponent(wanted);
    writeFileSync(path('config.json'), `\ufeff${JSON.stringify({ credHelpers: { [host]: 'mine' } })}\r\n`);
    await expect(pull(wanted)).rejects.toThrow('docker-credential-mine');
    writeFileSync(
      path('docker-credential-mine'),
      `#!/bin/sh\necho '${JSON.stringify({ Username: 'ann', Secret: PASSWORD })}'`,
    );
    chmodSync(path('docker-credential-mine'), 0o755);
    vi.stubEnv('PATH', `${path()}:${process.env.PATH}`);
    await expectComponent(wanted);
  });

  test('a credential that was given by call serves the next deploy, and is replaced only with a path', async () => {
    const { host: name } = await startRegistry({ asksForPassword: true });
    const [path, credential] = [`oci://${name}/private:1`, `ann:${PASSWORD}`];
    const pushed = await push(path, component, credential);
    const host = await hostOf({ plugin: [{ ref: 'p', path: 'builtin:traffic' }] });
    await host.swap('p', { path, credential });
    await host.swap('p', path);
    await expect(host.swap('p', { credential: 'ann:other' })).rejects.toThrow('Give `path` with it');
    await host.swap('p', { path: pushed.replace('@', ':1@'), credential: 'ann:other' });
    await expect(host.swap('p', path)).rejects.toThrow('refused the login');
  });

  test('a token service gets the login, and a blob store gets neither that nor the token', async () => {
    afresh();
    await push(at('guarded:1'));
    const seen = [];
    const blobs = await front(registry, ({ headers }) => void seen.push(['blobs', headers.authorization]));
    const realm = await listen(({ url, headers }, response) => {
      seen.push([decodeURIComponent(url), headers.authorization]);
      response.end('{"token":"a-token"}');
    });
    const host = await front(registry, ({ url, headers }, response) => {
      if (headers.authorization !== 'Bearer a-token')
        return response.writeHead(401, { 'www-authenticate': `Bearer realm="${realm}/token",service="mine"` }).end();
      return url.includes('/blobs/') && response.writeHead(307, { location: `http://${blobs}${url}` }).end();
    });
    await expectComponent({ path: `oci://${host}/guarded:1`, credential: 'ann:word' });
    expect(seen).toEqual([
      ['/token?service=mine&scope=repository:guarded:pull', `Basic ${btoa('ann:word')}`],
      ['blobs', undefined],
    ]);
  });

  test('a host starts from its cache while the registry is down, and says so', async () => {
    const own = await startRegistry();
    const plugin = { ref: 'p', path: `oci://${own.host}/team/p:1`, public_key: signer.public_key };
    await signer.sign(await push(plugin.path));
    await hostOf({ plugin: [plugin] });
    own.child.kill('SIGKILL');
    await own.exited;
    const host = await hostOf({ plugin: [plugin] });
    expect(host.lines).toContainEqual(
      expect.objectContaining({ level: 'warn', error: expect.stringContaining('not available') }),
    );
    await expect(host.swap('p', plugin.path)).rejects.toThrow('not available');
    await expect(send(`http://${own.host}/v2/`)).rejects.toThrow('ECONNREFUSED');
  });

  test('the config in docs/reference/registries.md loads', async () => {
    const [, code] = /```toml\n(.*?)```/s.exec(readFileSync(here('docs/reference/registries.md'), 'utf8'));
    const path = folder({ 'c.toml': code.replace('registry.example', registry.host), 'cosign.pub': keyOf(signer) });
    mkdirSync(path('node_modules/@team/detections'), { recursive: true });
    writeFileSync(path('node_modules/@team/detections/package.json'), '{}');
    writeFileSync(path('node_modules/@team/detections/plugin.wasm'), component);
    await signer.sign(await push(at('team/mine:1.2')));
    expect((await hostOf(path('c.toml'))).plugins().map(({ ref }) => ref)).toEqual(['mine', 'theirs']);
  });

  test('a key is read as people save it, and a private one is refused', async () => {
    const pem = keyOf(signer);
    const keyIn = async (public_key) =>
      (await loadConfig({ plugin: [{ ref: 'p', path: at('p:1'), public_key }] })).plugin[0].public_key;
    const saved = folder({ key: Buffer.from(`\ufeff\r\n${pem.replaceAll('\n', ' \r\n\r\n')}`, 'utf16le') });
    expect([await keyIn(saved('key')), await keyIn(pem)]).toEqual([pem, pem]);
    await expect(keyIn(signer.privateKey)).rejects.toThrow('private key');
    await expect(loadConfig({ plugin: [{ ref: 'p', path: 'p.wasm', public_key: pem }] })).rejects.toThrow('oci://');
  });
});

test('npm: names the component of a package that is installed here or above', async () => {
  const path = folder();
  for (const name of ['app', 'node_modules/@team/one/dist', 'node_modules/two'])
    mkdirSync(path(name), { recursive: true });
  for (const name of ['@team/one/package.json', 'two/package.json', 'two/a.wasm', 'two/b.wasm'])
    writeFileSync(path(`node_modules/${name}`), '{}');
  writeFileSync(path('node_modules/@team/one/dist/p.wasm'), component);
  const start = (name) => {
    writeFileSync(path('app/c.toml'), `[[plugin]]\nref = "p"\npath = "npm:${name}"`);
    return hostOf(path('app/c.toml'));
  };
  for (const name of ['@team/one', '@team/one/dist/p.wasm'])
    expect((await start(name)).plugins()[0].sha256).toBe(hash('sha256', component));
  await expect(start('two')).rejects.toThrow(/c\.toml:3.*npm:two\/a\.wasm/);
  await expect(start('three')).rejects.toThrow('npm install three');
  for (const name of ['two@1', 'two/../x']) await expect(start(name)).rejects.toThrow('must be like');
});
