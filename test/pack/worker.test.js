import { beforeAll, describe, expect, test } from 'vitest';
import { echo, eventually, listen, open, send, WEB } from '../support/index.js';
import { reach } from '../support/reach.js';
import { exampleWorker, lacksRuntime } from '../support/runtimes.js';

const JSON_TYPE = { 'content-type': 'application/json' };

describe.skipIf(lacksRuntime('workerd'))('the Worker in examples/workers', () => {
  let origin;
  beforeAll(async () => {
    origin = await listen(echo);
  });

  test('counts exactly in Durable Objects, however many requests come at once', async () => {
    const limits = [{ limit: 10, window: 600, routes: ['/limited'], by: [] }];
    const url = await exampleWorker(
      { plugin: [{ ref: 'traffic', path: 'builtin:traffic', config: { limits } }] },
      origin,
    );
    const answers = await Promise.all(Array.from({ length: 30 }, () => send(`${url}/limited`)));
    expect(answers.filter(({ status }) => status === 200).length).toBe(10);
  });

  test('recovers when as many visitors as may wait reset mid-body', async () => {
    const config = {
      plugin: [WEB],
      overload: { max_pending: 3, action: 'refuse' },
      inspect: { body_timeout_ms: 2000 },
    };
    const url = await exampleWorker(config, origin);
    const post = async () => (await send(url, { headers: JSON_TYPE, body: '{}' })).status;
    const leaving = [1, 2, 3].map(() => open(url, { method: 'POST', headers: { ...JSON_TYPE, 'content-length': 99 } }));
    for (const { outgoing } of leaving) outgoing.write('{"a":');
    await eventually(async () => expect(await post()).toBe(503));
    for (const { outgoing } of leaving) outgoing.socket.resetAndDestroy();
    await eventually(async () => expect(await post()).toBe(200));
  });

  test('starts with a plugin that is granted a variable, and draws a random value in init', async () => {
    const plugin = [WEB, reach({ config: { drawsInInit: true } })];
    const url = await exampleWorker({ plugin }, origin, { CREDENCE_TEST_VALUE: 'sesame' });
    expect([(await send(url)).status, (await send(`${url}/.env`)).status]).toEqual([200, 403]);
  });
});
