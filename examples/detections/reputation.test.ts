import { loadPlugin } from 'credence/testing';
import { expect, test, vi } from 'vitest';

const entry = new URL('./reputation.ts', import.meta.url);

test('a bad address is restricted, and looked up once an hour', async () => {
  const fetch = vi.fn((request: Request) => Response.json({ score: request.url.endsWith('.66') ? 95 : 3 }));
  const plugin = await loadPlugin(entry, { fetch, env: { REPUTATION_KEY: 'k' } });
  const visit = async (ip: string) => (await plugin.evaluate({ url: '/', ip })).outcome;
  expect([await visit('192.0.2.66'), await visit('192.0.2.66')]).toEqual(['restricted', 'restricted']);
  expect(fetch.mock.calls.map(([request]) => request.headers.get('authorization'))).toEqual(['Bearer k']);
  plugin.advance(3601);
  expect([await visit('192.0.2.66'), await visit('192.0.2.7')]).toEqual(['restricted', 'accepted']);
  expect(fetch).toHaveBeenCalledTimes(3);
});

test('when the service is down, the vote fails and the visitor passes', async () => {
  const plugin = await loadPlugin(entry, { fetch: () => new Response('', { status: 503 }), allowErrors: true });
  expect(await plugin.evaluate({ url: '/', ip: '192.0.2.66' })).toMatchObject({
    outcome: 'accepted',
    votes: [{ error: 'the service answered 503 (reputation.ts:18)' }],
  });
});
