import { loadPlugin } from 'credence/testing';
import { expect, test } from 'vitest';

const order = { email: 'ann@example.com', callback: 'https://bücher.example/done', items: [{ sku: 'a', count: 2 }] };

test('an order passes, and a bad one is restricted at its fields', async () => {
  const plugin = await loadPlugin(new URL('./body.ts', import.meta.url));
  const post = (body: unknown) => plugin.evaluate({ method: 'POST', url: '/orders', body: JSON.stringify(body) });
  expect((await post(order)).outcome).toBe('accepted');
  const { votes } = await post({ ...order, callback: 'javascript:0', items: [{ sku: 'a', count: -1 }] });
  expect(votes[0]?.evidence).toEqual([{ field: 'body:callback' }, { field: 'body:items.0.count' }]);
  expect((await post('no order')).outcome).toBe('restricted');
});
