import { describe, expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { idPrefix } from '../../host/request/id.js';
import { folder, hostOf, lacks, puppet } from '../support/index.js';
import { startRedis } from '../support/redis.js';

const HOUR = 3_600_000;
const sum = (bars, outcome) => bars.reduce((total, { outcomes }) => total + outcomes[outcome], 0);
const near = (count) => expect.toSatisfy((value) => Math.abs(value / count - 1) < 0.2);

describe.each([
  ['SQLite', false, async () => ({ path: folder()() })],
  ['Redis', lacks('redis-server'), async () => ({ url: (await startRedis()).url, timeout_ms: 5000 })],
])('on %s', (_, isAbsent, open) => {
  test.skipIf(isAbsent)('a large record gives true totals, and its leaders from a sample', async () => {
    const { store, record } = engineOf(await hostOf({ store: await open(), record: { enabled: true } }));
    const row = (time, at, more) => {
      const id = idPrefix(time + at).padEnd(26, '0');
      return [id, JSON.stringify({ id, outcome: 'restricted', path: '/a', client: `10.0.0.${at % 200}`, ...more })];
    };
    const night = Date.now() - 9 * HOUR;
    await store.records.requests.add(
      Array.from({ length: 9000 }, (_, at) => row(night, at, at % 3 === 0 && { client: '192.0.2.9' })),
    );
    await store.records.requests.add(
      Array.from({ length: 5 }, (_, at) => row(night - 48 * HOUR, at, { outcome: 'suspected' })),
    );
    const [hour, day, week] = await Promise.all(['hour', 'day', 'week'].map((span) => record.history(span)));
    expect([
      sum(hour.bars, 'restricted'),
      sum(day.bars, 'restricted'),
      sum(day.bars, 'suspected'),
      sum(week.bars, 'suspected'),
    ]).toEqual([0, 9000, 0, 5]);
    const [{ name, count, before }] = day.leaders.clients;
    expect([name, count, day.isEstimate]).toEqual(['192.0.2.9', near(3000), true]);
    expect((await record.search({ text: name, before, limit: 5 })).records).toHaveLength(5);
  });
});

test('repeats that the record leaves out are still counted', async () => {
  const host = await hostOf({ plugin: [puppet('p', { a: { decide: 'restrict(0.9)' } })], record: { enabled: true } });
  for (let at = 0; at < 500; at++) await host.evaluate({ url: '/', ip: '192.0.2.1' });
  await engineOf(host).idle();
  const { bars, leaders } = await engineOf(host).record.history('hour');
  expect([sum(bars, 'restricted'), leaders.detections]).toMatchObject([500, [{ name: 'p/a', count: 500 }]]);
});
