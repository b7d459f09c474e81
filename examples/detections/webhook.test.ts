import { createHmac } from 'node:crypto';
import { loadPlugin } from 'credence/testing';
import { expect, test } from 'vitest';

const entry = new URL('./webhook.ts', import.meta.url);
const signed = (body: Uint8Array, secret = 'shared') => {
  const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
  return { method: 'POST', url: '/hook', body, headers: { 'x-hub-signature-256': signature } };
};

test('a right signature passes, whatever the bytes, and a wrong one is restricted', async () => {
  const plugin = await loadPlugin(entry, { env: { WEBHOOK_SECRET: 'shared' } });
  for (const body of [Buffer.from('\ufeff{"a":1}'), Buffer.from('café', 'latin1'), Buffer.alloc(60_000, 0xff)]) {
    expect((await plugin.evaluate(signed(body))).outcome).toBe('accepted');
    expect((await plugin.evaluate(signed(body, 'guess'))).tags).toEqual(['bad-signature']);
  }
  expect((await plugin.evaluate({ url: '/hook' })).tags).toEqual(['bad-signature']);
  expect((await plugin.evaluate(signed(Buffer.alloc(70_000)))).tags).toEqual(['webhook-too-large']);
});

test('a secret that is not set is an error, and no key that anyone could use', async () => {
  const plugin = await loadPlugin(entry);
  await expect(plugin.evaluate(signed(Buffer.from('a'), ''))).rejects.toThrow(/the key is empty \(webhook\.ts:15\)/);
});
