import { describe, expect, test } from 'vitest';
import { walk } from '../../../bench/support/fleet-walk.js';
import { inMemory } from '../../../bench/support/memory-changes.js';
import { lacks } from '../../support/index.js';
import { clientOf, startRedis } from '../../support/redis.js';

test.each([1, 2, 3, 4, 5, 6])('three hosts in memory run what the model says (seed %i)', (seed) =>
  expect(walk(seed, 40, inMemory())).resolves.toBeUndefined(),
);

describe.skipIf(lacks('redis-server'))('on Redis', () => {
  test.each([7, 8])('three hosts run what the model says (seed %i)', async (seed) => {
    const redis = await startRedis();
    const client = clientOf(redis);
    async function backUp() {
      const keys = await client.keys('*:c:*');
      const values = await Promise.all(keys.map((key) => client.getBuffer(key)));
      return () => client.flushall().then(() => Promise.all(keys.map((key, at) => client.set(key, values[at]))));
    }
    await expect(walk(seed, 40, { url: redis.url, flush: () => client.flushall(), backUp })).resolves.toBeUndefined();
  });
});
