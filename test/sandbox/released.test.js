import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { buildReleased, hasReleased, RELEASES } from '../../bench/support/released.js';
import { engineOf } from '../../host/host.js';
import { compiledOnce } from '../support/fixtures.js';
import { ATTACK, cli, ENGINES, eventually, folder, here, hostOf, listen, run } from '../support/index.js';

const SAMPLE = `import { defineDetection, restrict } from 'credence/guest';
export default defineDetection({
  name: 'script',
  reads: ['decoded:query'],
  when: { mayMatch: /<script/ },
  decide: ({ request }) => ({ decision: restrict(0.9), evidence: request.find(/<script/) }),
});`;

test.each(ENGINES)("a plugin on %s from the first release's SDK and contract works unchanged", async (engine) => {
  const sources = here('test/fixtures/released');
  const texts = readdirSync(sources).map((name) => readFileSync(join(sources, name), 'utf8'));
  const component = await compiledOnce([engine, texts], async () => {
    const path = folder();
    expect(await run(process.execPath, [join(sources, 'build.js'), engine], { cwd: path() })).toMatchObject({
      status: 0,
    });
    return path('plugin.wasm');
  });
  const origin = new URL(await listen((_, response) => response.end('pong'))).host;
  const permissions = { read: ['body'], state: true, http: [origin] };
  const limits = { http_timeout_ms: 30_000 };
  const host = await hostOf({
    plugin: [{ ref: 'old', path: component, config: { origin }, permissions, limits }],
  });
  const headers = { 'content-type': 'application/x-www-form-urlencoded', accept: '*/*' };
  const event = { method: 'POST', url: '/a/../b?q=x+y', headers, body: 'a=B%2541&c=', time: 1234 };
  const [{ tags }] = (await host.evaluate(event)).votes;
  expect(tags).toEqual(['/b', 'x y', 'B%41', 'a\0ba\0c\0', '2', '1', 'pong', '1234', 'true']);
  expect((await host.evaluate({ ...event, response: { status: 401 } })).outcome).toBe('restricted');
  await eventually(() =>
    expect(host.lines.flatMap(({ text }) => text ?? []).sort()).toEqual([
      'accepted',
      'deciding',
      'deciding',
      'restricted',
    ]),
  );
});

test.skipIf(!hasReleased(RELEASES.second))(
  "the second release's plugins keep their packed calls, and that release runs today's",
  { timeout: 600_000 },
  async () => {
    const released = await buildReleased(RELEASES.second);
    const webIn = (root) => ({
      ref: 'w',
      path: join(root, 'dist/plugins/web.wasm'),
      permissions: { read: ['body', 'header:cookie'] },
    });
    const url = `${ATTACK}&b=<script>`;
    const host = await hostOf({ plugin: [webIn(released)] });
    const runs = vi.spyOn(engineOf(host).generation.plugins[0].plugin.guest, 'run');
    expect((await host.evaluate({ url })).tags).toEqual(expect.arrayContaining(['sqli', 'xss']));
    expect(runs.mock.calls[0][0]).toMatchObject({ isPacked: true, fields: [['decide', expect.any(String)]] });

    const path = folder({ 'p.ts': SAMPLE, 'c.toml': '[[plugin]]\nref = "p"\npath = "p.wasm"' });
    expect(await cli(['build', path('p.ts'), '--engine', 'quickjs'])).toMatchObject({ status: 0 });
    const checked = await run(process.execPath, [
      join(released, 'bin/credence.js'),
      'check',
      url,
      '-c',
      path('c.toml'),
    ]);
    expect(checked.stdout).toMatch(/^restricted/);
  },
);
