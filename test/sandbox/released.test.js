import { expect, test } from 'vitest';
import { ENGINES, eventually, folder, here, hostOf, listen, run } from '../support/index.js';

test.each(ENGINES)("a plugin on %s from the first release's SDK and contract works unchanged", async (engine) => {
  const path = folder();
  const built = await run(process.execPath, [here('test/fixtures/released/build.js'), engine], { cwd: path() });
  expect(built).toMatchObject({ status: 0 });
  const origin = new URL(await listen((_, response) => response.end('pong'))).host;
  const permissions = { read: ['body'], state: true, http: [origin] };
  const limits = { http_timeout_ms: 30_000 };
  const host = await hostOf({
    plugin: [{ ref: 'old', path: path('plugin.wasm'), config: { origin }, permissions, limits }],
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
