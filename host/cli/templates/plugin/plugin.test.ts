import { loadPlugin } from 'credence/testing';
import { expect, test } from 'vitest';

const entry = new URL('./plugin.ts', import.meta.url);
const headers = { 'x-debug': 'on' };

test('the debug header is restricted on admin pages', async () => {
  const plugin = await loadPlugin(entry);
  expect(await plugin.evaluate({ url: '/admin/users', headers })).toMatchObject({
    outcome: 'restricted',
    tags: ['debug'],
  });
});

test('it is accepted on other pages', async () => {
  const plugin = await loadPlugin(entry, { config: { prefix: '/internal' } });
  expect((await plugin.evaluate({ url: '/admin/users', headers })).outcome).toBe('accepted');
});
