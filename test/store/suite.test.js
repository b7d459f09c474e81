import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { report } from '../../host/record/feedback.js';
import { MemoryState } from '../../host/store/memory.js';
import { OverlayState } from '../../host/store/overlay.js';
import { stateFunction } from '../../host/store/scope.js';
import { NODE } from '../../host/system/platform.js';
import { eventually, folder, hostOf, lacks, puppet } from '../support/index.js';
import { call, reach } from '../support/reach.js';
import { startCluster, startRedis } from '../support/redis.js';

const noRedis = lacks('redis-server');
let serial = 0;

/** Each gives a function that makes the `[store]` table of a new, empty store. */
const BACK_ENDS = {
  embedded: async () => () => ({ path: folder()() }),
  Redis: async (start = startRedis) => {
    const { url } = await start();
    return () => ({ url, prefix: `t${serial++}`, timeout_ms: 10_000 });
  },
  'Redis Cluster': () => BACK_ENDS.Redis(startCluster),
};

for (const [name, start] of Object.entries(BACK_ENDS)) {
  describe.skipIf(name !== 'embedded' && noRedis)(name, () => {
    let newStore;
    let host;
    beforeAll(async () => {
      newStore = await start();
      host = await hostOf({ plugin: [reach({ limits: { host_calls: 2000 } })], store: newStore() });
    });
    const T = 1_700_000_000_000;
    const at = (seconds, ...calls) =>
      call(
        host,
        calls.map((values) => ['state', ...values]),
        { time: T + seconds * 1000 },
      );

    test("values expire by the event's clock", async () => {
      const text = 'é\0\\0"|';
      expect(await at(0, ['get', 'v'], ['set', 'v', text, { ttl: 60 }], ['set', 'v', 'no', { onlyNew: true }])).toEqual(
        [null, true, false],
      );
      expect(await at(59, ['get', 'v'], ['expire', 'v', 100], ['expire', 'none', 1])).toEqual([text, true, false]);
      expect(await at(158, ['get', 'v'])).toEqual([text]);
      expect(await at(159, ['get', 'v'], ['delete', 'v'], ['set', 'v', ''], ['get', 'v'], ['delete', 'v'])).toEqual([
        null,
        false,
        true,
        '',
        true,
      ]);
    });

    test('an increment keeps the expiry of its first, and refuses what is no number', async () => {
      expect(await at(0, ['increment', 'n', 0.1, { ttl: 60 }], ['get', 'n'])).toEqual([0.1, '0.1']);
      expect(await at(50, ['increment', 'n', 2, { ttl: 60 }])).toEqual([2.1]);
      expect(await at(60, ['increment', 'n'])).toEqual([1]);
      expect(await at(0, ['set', 'word', '0x10'], ['increment', 'word'])).toBe(
        'state: the key does not hold a number (reach.ts:16)',
      );
      expect(await at(0, ['add', 'word', 'a'])).toBe(
        'state: the key holds a value, not a set. Use another key (reach.ts:16)',
      );
    });

    test('members of sets and distinct counts expire one by one', async () => {
      expect(
        await at(0, ['members', 's'], ['add', 's', 'a', { ttl: 60 }], ['add', 's', 'b'], ['add', 's', 'b']),
      ).toEqual([[], true, true, false]);
      expect(await at(60, ['members', 's'], ['has', 's', 'a'], ['remove', 's', 'b'], ['remove', 's', 'b'])).toEqual([
        ['b'],
        false,
        true,
        false,
      ]);
      expect(await at(0, ['distinct', 'd', 60, 'a'], ['distinct', 'd', 60, 'a'], ['distinct', 'd', 90, 'b'])).toEqual([
        1, 1, 2,
      ]);
      expect(await at(61, ['distinct', 'd', 60])).toEqual([1]);
    });

    test('a window slides, and a breaker counts the failures since a success', async () => {
      expect([
        await at(0, ['rate', 'r', 100, 5]),
        await at(50, ['rate', 'r', 100]),
        await at(99, ['rate', 'r', 100, 0]),
        await at(101, ['rate', 'r', 100, 0]),
      ]).toEqual([[5], [6], [6], [1]]);
      const tallies = await at(
        0,
        ...['failure', 'success', 'failure', 'failure'].map((result) => ['breaker', 'b', 60, result]),
      );
      expect(tallies.at(-1)).toEqual({ successes: 1, failures: 3, streak: 2 });
      expect(await at(61, ['breaker', 'b', 60])).toEqual([{ successes: 0, failures: 0, streak: 0 }]);
    });

    test('oversized keys and values, and impossible durations, are refused', async () => {
      const state = stateFunction(
        engineOf(host).store.state,
        { ref: 'x', prefixes: [], quota: 1e6, sha256: NODE.sha256 },
        { tenant: '', time: T },
      );
      for (const values of [
        ['get', ['k'.repeat(1025)]],
        ['set', ['k', 'v'.repeat(16_385), 0, false]],
        ['rate', ['k', 1, 0]],
        ['increment', ['k', Number.NaN, 0]],
      ]) {
        expect(() => state(...values)).toThrow(/^denied/);
      }
    });

    test('any sequence of operations gives what the memory store gives', async () => {
      const [key, member, life] = [
        fc.constantFrom('a', '{b}'),
        fc.constantFrom('x', 'y', ''),
        fc.constantFrom(60_000, 900_000),
      ];
      const operation = fc.oneof(
        ...Object.entries({
          get: [],
          remove: [],
          setMembers: [],
          set: [fc.constantFrom('7', 'x'), life, fc.boolean()],
          increment: [fc.integer({ min: -9, max: 9 }), life],
          expire: [life],
          setAdd: [member, life],
          setRemove: [member],
          setHas: [member],
          rate: [fc.nat(2), life],
          distinct: [fc.option(member, { nil: undefined }), life],
          breaker: [fc.constantFrom('none', 'success', 'failure'), life],
        }).map(([method, rest]) => fc.tuple(fc.constant(method), fc.tuple(key, ...rest), fc.nat(25_000))),
      );
      await fc.assert(
        fc.asyncProperty(fc.array(operation, { minLength: 20, maxLength: 40 }), async (operations) => {
          const stores = [new MemoryState(), engineOf(host).store.state];
          const moment = { tenant: `p${serial++}`, time: T };
          for (const [method, values, wait] of operations) {
            moment.time += wait;
            const attempt = async (store) =>
              stateFunction(store, { ref: 'x', prefixes: [], quota: 1e8, sha256: NODE.sha256 }, moment)(method, values);
            const [expected, actual] = await Promise.all(
              stores.map((store) => attempt(store).catch((error) => error.message)),
            );
            expect(actual).toEqual(expected);
          }
        }),
        { seed: 1, numRuns: 60 },
      );
    });

    test('an overlay goes on from the live values, with their expiry, and leaves them alone', async () => {
      const { state } = engineOf(host).store;
      const overlay = new OverlayState(state);
      const on = (store, seconds) =>
        stateFunction(
          store,
          { ref: 'o', prefixes: [], quota: 1e8, sha256: NODE.sha256 },
          { tenant: '', time: T + seconds * 1000 },
        );
      await on(state, 0)('increment', ['n', 5, 60_000]);
      await on(state, 0)('rate', ['r', 3, 60_000]);
      expect([await on(overlay, 1)('increment', ['n', 1, 0]), await on(overlay, 1)('rate', ['r', 1, 60_000])]).toEqual([
        6, 4,
      ]);
      expect([await on(state, 1)('get', ['n']), await on(overlay, 61)('get', ['n'])]).toEqual(['5', undefined]);
    });

    test('a ttl that is not in an options object is an error', async () => {
      expect(JSON.stringify(await at(0, ['increment', 'bare', 1, 600]))).toContain('{ ttl: 600 }');
    });

    test('plugins and tenants share no key, except under a granted prefix', async () => {
      const store = newStore();
      const [a, b, c] = await Promise.all(
        [
          ['a', ['both:']],
          ['b', ['both:']],
          ['c', true],
        ].map(([ref, state]) => hostOf({ plugin: [reach({ ref, permissions: { state } })], store })),
      );
      await call(a, [
        ['state', 'set', 'own', '1'],
        ['state', 'set', 'both:k', '2'],
      ]);
      const look = (from, tenant) =>
        call(
          from,
          [
            ['state', 'get', 'own'],
            ['state', 'get', 'both:k'],
          ],
          { tenant },
        );
      expect([await look(a), await look(b), await look(c), await look(a, 'other')]).toEqual([
        ['1', '2'],
        [null, '2'],
        [null, null],
        [null, null],
      ]);
    });

    test('a full quota refuses new keys, until old ones are deleted or expire', async () => {
      const small = await hostOf({ plugin: [reach({ limits: { state_mb: 0.002 } })], store: newStore() });
      const put = (key, seconds = 0) =>
        call(small, [['state', 'set', key, 'x'.repeat(900), { ttl: 60 }]], { time: T + seconds * 1000 });
      expect([await put('a'), await put('b'), await put('c'), await put('a')]).toEqual([
        [true],
        [true],
        expect.stringContaining('quota is used up'),
        [true],
      ]);
      await call(small, [['state', 'delete', 'a']], { time: T });
      expect(await put('c')).toEqual([true]);
      await eventually(async () => expect(await put('d', 100)).toEqual([true]));
    });

    test('two hosts enforce one limit exactly, and it outlasts them', async () => {
      const config = {
        plugin: [{ ref: 'traffic', path: 'builtin:traffic', config: { limits: [{ limit: 100, window: 3600 }] } }],
        store: newStore(),
      };
      const hosts = [await hostOf(config), await hostOf(config)];
      const verdicts = await Promise.all(
        Array.from({ length: 300 }, (_, i) => hosts[i % 2].evaluate({ url: '/', ip: '192.0.2.1' })),
      );
      expect(verdicts.filter(({ blocked }) => !blocked)).toHaveLength(100);
      await Promise.all(hosts.map((one) => one.close()));
      expect((await (await hostOf(config)).evaluate({ url: '/', ip: '192.0.2.1' })).blocked).toBe(true);
    });

    describe('the record', () => {
      const voter = puppet('p', {
        a: { reads: ['query'], decide: "({ ...restrict(+request.query), tags: ['t' + request.query] })" },
        b: {
          reads: ['label:report', 'label:user.id'],
          when: { present: ['label:report'] },
          feedback: "log.info(labels.get('report') + labels.get('user.id'))",
        },
      });
      const recording = (record) =>
        hostOf({ plugin: [voter], store: newStore(), record: { enabled: true, ...record } });

      test('keeps what is flagged, with its votes and versions, and finds it by id, client and tag', async () => {
        const own = await recording();
        const ids = [];
        for (const strength of [0, 0.3, 0.9])
          ids.push(
            (
              await own.evaluate({
                url: `/?${strength}`,
                ip: `192.0.2.${ids.length}`,
                labels: { 'user.id': 7, reset_token: 'x' },
              })
            ).id,
          );
        const { record } = engineOf(own);
        const version = own.plugins()[0].sha256.slice(0, 12);
        expect(await record.find(ids[0])).toBeUndefined();
        expect(await record.find(ids[2])).toMatchObject({
          format: 1,
          outcome: 'restricted',
          plugins: { p: version },
          votes: [{ detection: 'a', version }],
        });
        expect((await record.find(ids[2])).labels).toEqual({ 'user.id': '7' });
        for (const text of [ids[1], '192.0.2.1', 't0.3', 'suspected'])
          expect((await record.search({ text, limit: 9 })).records.map(({ id }) => id)).toEqual([ids[1]]);
        const first = await record.search({ limit: 1 });
        const second = await record.search({ limit: 1, before: first.next });
        expect([first, second].map(({ records }) => records[0].id).sort()).toEqual(ids.slice(1).sort());
      });

      test('takes each report once, and hands it to the plugins', async () => {
        const own = await recording();
        const { id } = await own.evaluate({ url: '/?0', action: 'sign-in', labels: { 'user.id': 7 } });
        const recorded = await engineOf(own).record.find(id);
        await Promise.all([own.report(id, 'fraud'), own.report(id, 'fraud'), report(engineOf(own), recorded, 'fraud')]);
        expect(own.lines.flatMap(({ text }) => text ?? [])).toEqual(['fraud7']);
        expect((await engineOf(own).record.find(id)).feedback).toEqual({
          fraud: { time: expect.any(Number), value: 'fraud' },
        });
        expect(await own.report('0'.repeat(26), 'fraud')).toBe(false);
      });

      test('keeps to its sampling, count and age', async () => {
        const record = { enabled: true, max_records: 5, sample: { accepted: 1, restricted: 0 } };
        const own = await recording(record);
        for (let i = 0; i < 40; i++) await own.evaluate({ url: `/?${i % 2}` });
        const kept = async () => {
          await engineOf(own).idle();
          await engineOf(own).record.prune();
          return (await engineOf(own).store.records.requests.read({ before: 'g', limit: 99 })).map(
            ({ document }) => JSON.parse(document).outcome,
          );
        };
        await eventually(async () => expect(await kept()).toEqual(Array(5).fill('accepted')));
        await own.reload({ plugin: [voter], record: { ...record, retention_days: 1e-9 } });
        await eventually(async () => expect(await kept()).toEqual([]));
      });
    });
  });
}
