import { afterEach, expect, test, vi } from 'vitest';
import { engineOf } from '../../host/host.js';
import { hostOf } from '../support/index.js';

const plugin = ['web', 'account', 'payment'].map((ref) => ({ ref, path: `builtin:${ref}` }));
const payment = { action: 'payment', labels: { 'user.id': 'a', 'txn.card': 'c' } };
const signIn = { action: 'sign-in', labels: { 'user.id': 'a' } };
afterEach(() => vi.useRealTimers());

async function pruned(host) {
  await engineOf(host).idle();
  await engineOf(host).record.prune();
}

test('a chargeback counts after 45 days, when a sign-in has gone from the record', async () => {
  const host = await hostOf({ plugin });
  const [paid, entered] = [await host.evaluate(payment), await host.evaluate(signIn)];
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 45 * 86_400_000 });
  await pruned(host);
  expect([await host.report(entered.id, 'success'), await host.report(paid.id, 'chargeback')]).toEqual([false, true]);
  expect((await host.evaluate(payment)).tags).toContain('chargeback-history');
});

test('a flood of blocked requests pushes out only requests', async () => {
  const host = await hostOf({ plugin, record: { max_records: 20 } });
  const attack = (i) => host.evaluate({ url: '/?q=<script>alert(1)</script>', ip: `10.0.0.${i}` });
  const early = [await host.evaluate(payment), await host.evaluate(signIn), await attack(0)];
  for (let i = 1; i < 100; i++) await attack(i);
  await pruned(host);
  const found = await Promise.all(early.map(({ id }) => engineOf(host).record.find(id)));
  expect(found.map((one) => one?.action)).toEqual(['payment', 'sign-in', undefined]);
});
