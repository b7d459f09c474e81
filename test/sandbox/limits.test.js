import { Worker } from 'node:worker_threads';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { ENGINES, fixture, hostOf, later, puppet, voteOf } from '../support/index.js';
import { watFile } from '../support/wat.js';

const bystander = puppet('bystander', { a: { decide: 'restrict(0.3)' } });
const unruly = (engine, more) => ({ ref: 'u', path: fixture('unruly', engine), ...more });
const act = (host, name, more) => host.evaluate({ url: '/', headers: { 'x-act': name }, ...more });

describe.each(ENGINES)('on %s', (engine) => {
  let host;
  beforeAll(async () => {
    host = await hostOf({ plugin: [unruly(engine), bystander] });
  });

  test.each([
    ['loop', /^CPU limit met \(limits.fuel = \d+\)/],
    ['backtrack', /^CPU limit/],
    ['allocate', /^memory limit met \(limits.memory_mb = 64\)/],
    ['allocateSmall', /^(CPU limit .* while its memory grew to \d+ MiB|memory limit)/],
    ['recurse', /^stack limit/],
    ['recurseNatively', /^stack limit/],
    ['flood', /^output limit/],
    ['manyTags', /^output limit/],
    ['chatter', /^host call limit/],
    ['throw', /^TypeError: on purpose \(unruly\.ts:25\)$/],
    ['throwOddly', /no text/],
    ['nan', /^invalid decision/],
    ['negative', /^invalid decision/],
    ['excess', /^invalid decision/],
    ['rubbish', /returned a number/],
    ['bare', /unknown member "accepted"/],
    ['promise', /can never settle/],
  ])('a plugin that does "%s" loses its own vote, and the next request works', async (name, error) => {
    const verdict = await act(host, name);
    expect(voteOf(verdict, 'unruly')).toMatchObject({ decision: { unknown: 1 }, error: expect.stringMatching(error) });
    expect(verdict.score).toBeCloseTo(0.65);
    if (name !== 'chatter') expect(verdict.tags).toContain('sibling');
    expect((await act(host, 'surrogate')).tags).toContain('a\ufffd');
  });

  test('a throw leaves the instance alive', async () => {
    const count = async () => Number(voteOf(await act(host, 'remember'), 'unruly').tags[0]);
    const before = await count();
    await act(host, 'throw');
    expect(await count()).toBe(before + 1);
  });

  test('the log is cut at its limit, and the vote stands', async () => {
    const own = await hostOf({ plugin: [unruly(engine)] });
    expect(voteOf(await act(own, 'ramble'), 'unruly').error).toBeUndefined();
    const texts = own.lines.flatMap(({ text }) => text ?? []);
    expect(texts).toHaveLength(8);
    expect(texts.at(-1)).toContain('log limit met');
  });

  test("time and randomness are the host's, and nothing is ambient", async () => {
    const [first, second] = [await act(host, 'clock', { time: 1234 }), await act(host, 'clock', { time: 99 })].map(
      (verdict) => voteOf(verdict, 'unruly').tags,
    );
    expect([first[0], first[1], second[0]]).toEqual(['1234', '1234', '99']);
    expect(first[2]).not.toBe(second[2]);
    expect(voteOf(await act(host, 'ambient'), 'unruly')).toMatchObject({ tags: [] });
  });

  test.each([
    [{ init: 'loop' }, /init failed: CPU limit/],
    [{ init: 'allocate' }, /init failed: memory limit/],
    [{ init: 'throw' }, /init failed: TypeError: on purpose/],
    [{ manifest: 'recurse' }, /failed: stack limit/],
  ])('%j refuses the plugin', async (config, message) => {
    await expect(hostOf({ plugin: [unruly(engine, { config })] })).rejects.toThrow(message);
  });

  test('with isolation = "request" nothing survives a call, and by default not for long', async () => {
    const counts = async (isolation, calls) => {
      const own = await hostOf({ plugin: [unruly(engine, { isolation })], log: { verdicts: 'none' } });
      let highest = 0;
      for (let i = 0; i < calls; i++)
        highest = Math.max(highest, Number(voteOf(await act(own, 'remember'), 'unruly').tags[0]));
      return highest;
    };
    expect(await counts('request', 20)).toBe(1);
    expect(await counts('instance', 2500)).toSatisfy((highest) => highest > 1 && highest <= 1000);
  });
});

describe('a hand-written component', () => {
  const forever = (body = '') => `(loop $again ${body} (br $again))`;
  const aliased = `(memory.fill (i32.const 65536) (i32.const 0) (i32.const 65536))
    (loop $next (i64.store offset=65536 (local.get $i) (i64.const 0xc00000002000))
      (br_if $next (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 8))) (i32.const 65536))))
    (i64.store (i32.const 552) (i64.const 0x200000010000))`;

  test.each([
    ['traps', { decide: '(unreachable)' }, /^trapped: .*unreachable/],
    [
      'fills memory for ever',
      { decide: forever('(memory.fill (i32.const 65536) (i32.const 1) (i32.const 65536))') },
      /^CPU limit/,
    ],
    ['recurses by tail calls', { module: '(func $f (return_call $f))', decide: '(call $f)' }, /^(CPU|stack) limit/],
    ['recurses', { module: '(func $f (call $f))', decide: '(call $f)' }, /^stack limit/],
    [
      'grows a table',
      { module: '(table $t 1 funcref)', decide: '(drop (table.grow $t (ref.null func) (i32.const 9000000)))' },
      /^memory limit/,
    ],
    ['returns one string thousands of times', { decide: aliased }, /^output limit/],
    ['returns a wild pointer', { decide: '(return (i32.const -8))' }, /^trapped/],
  ])('that %s loses its vote', async (_, insertions, error) => {
    const host = await hostOf({ plugin: [{ ref: 'w', path: await watFile(insertions) }] });
    expect((await host.evaluate({ url: '/w' })).votes[0].error).toMatch(error);
    expect((await host.evaluate({ url: '/a' })).votes[0].error).toBeUndefined();
  });

  test.each([
    ['a start function that never ends', { module: `(func $s ${forever()}) (start $s)` }, /start failed: CPU limit/],
    ['a manifest that never ends', { manifest: forever() }, /manifest failed: CPU limit/],
    ['a table past the memory limit', { module: '(table 9000000 funcref)' }, /start failed: memory limit/],
    ['exceptions', { module: '(tag $e)' }, /exceptions/],
    ['atomics', { decide: '(atomic.fence)' }, /opcode 0xfe/],
  ])('with %s is refused', async (_, insertions, message) => {
    await expect(hostOf({ plugin: [{ ref: 'w', path: await watFile(insertions) }] })).rejects.toThrow(message);
  });

  test('cannot keep anything in a table or past its memory under isolation = "request"', async () => {
    const inTable = {
      module: '(table $t 1 funcref) (func $f) (elem declare func $f)',
      decide:
        '(if (i32.eqz (ref.is_null (table.get $t (i32.const 0)))) (then (unreachable))) (table.set $t (i32.const 0) (ref.func $f))',
    };
    const inGrownMemory = {
      decide: `(if (i32.ne (memory.grow (i32.const 1)) (i32.const 2)) (then (unreachable)))
        (if (i32.load (i32.const 140000)) (then (unreachable))) (i32.store (i32.const 140000) (i32.const 1))`,
    };
    for (const insertions of [inTable, inGrownMemory]) {
      const host = await hostOf({ plugin: [{ ref: 'w', path: await watFile(insertions), isolation: 'request' }] });
      for (const url of ['/w1', '/w2', '/w3']) expect((await host.evaluate({ url })).outcome).toBe('restricted');
    }
  });
});

test('calls that have returned take no stack, however many cross between modules or come from the host', async () => {
  const reader = { a: { reads: ['label:*'], decide: '({ tags: [Object.keys(labels.all()).length] })' } };
  const host = await hostOf({ plugin: [puppet('p', reader, { limits: { stack_kb: 32 } })] });
  const labels = Object.fromEntries(Array.from({ length: 1000 }, (_, i) => [`l${i}`, i]));
  expect((await host.evaluate({ url: '/', labels })).tags).toEqual(['1000']);
});

test('on_error = "restrict" fails closed', async () => {
  const host = await hostOf({ plugin: [unruly('quickjs', { on_error: 'restrict' })] });
  expect(await act(host, 'throw')).toMatchObject({
    outcome: 'restricted',
    votes: [{ error: 'TypeError: on purpose (unruly.ts:25)' }, {}],
  });
  expect((await act(host, 'none')).outcome).toBe('accepted');
});

test('a busy machine loses no vote', async () => {
  const work = { decide: '(() => { for (let i = 0; i < 6e5; i++); now(); return restrict(0.9); })()' };
  const host = await hostOf({ plugin: [puppet('p', { a: work })] });
  const hogs = Array.from(
    { length: 24 },
    () => new Worker('for (const end = Date.now() + 20000; Date.now() < end; );', { eval: true }),
  );
  later(() => Promise.all(hogs.map((hog) => hog.terminate())));
  await Promise.all(hogs.map((hog) => new Promise((resolve) => hog.once('online', resolve))));
  for (let i = 0; i < 8; i++) expect(voteOf(await host.evaluate({ url: '/' }), 'a').error).toBeUndefined();
});

describe('resting', () => {
  const rested = (host) => host.plugins()[0].rested;

  test('one client, or one network, cannot get a plugin rested', async () => {
    const host = await hostOf({ plugin: [unruly('quickjs')] });
    for (let i = 0; i < 200; i++)
      await act(host, 'throw', {
        ip: i % 2 ? `192.0.2.${i}` : `2001:db8:1:${i}::1`,
        headers: { 'x-act': 'throw', 'x-forwarded-for': `10.${i}.0.1` },
      });
    expect(rested(host)).toBe(false);
  });

  test('nor can many, while the plugin works for others', async () => {
    const host = await hostOf({ plugin: [unruly('quickjs')] });
    for (let i = 0; i < 200; i++) await act(host, i % 8 ? 'throw' : 'none', { ip: `10.${i}.0.1` });
    expect(rested(host)).toBe(false);
  });

  test('a detection that fails for everyone is rested, shown as such, and tried again', async () => {
    const host = await hostOf({ plugin: [unruly('quickjs')] });
    for (let i = 0; i < 10; i++) await act(host, 'throw', { ip: `10.${i}.0.1` });
    expect(host.plugins()[0]).toMatchObject({
      rested: true,
      detections: [{ rested: true, lastError: 'TypeError: on purpose (unruly.ts:25)' }, { rested: false }],
    });
    expect(await act(host, 'none')).toMatchObject({
      tags: ['sibling', 'true'],
      votes: [{ error: expect.stringMatching(/^rested/) }, {}],
    });

    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 5000);
    later(() => clock.mockRestore());
    expect((await act(host, 'none')).votes[0].error).toBeUndefined();
    expect(rested(host)).toBe(false);
  });
});
