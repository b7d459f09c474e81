import { createHash } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { stringify } from 'smol-toml';
import { beforeAll, describe, expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { certificate, cli, eventually, fixture, folder, hostOf, listen, puppet } from '../support/index.js';
import { watComponent, watFile } from '../support/wat.js';

let strong;
let weak;
beforeAll(async () => {
  [strong, weak] = [await watFile(), await watFile({ strength: 0.3 })];
});

const outcomeOf = async (host) => (await host.evaluate({ url: '/w' })).outcome;

test('a swap takes effect at once, with no request failing or missing the vote, and can be rolled back', async () => {
  const host = await hostOf({ plugin: [{ ref: 'w', path: strong }], log: { verdicts: 'none' } });
  const outcomes = new Set();
  let swapped = false;
  const swapping = host.swap('w', weak).then(() => (swapped = true));
  while (!swapped) outcomes.add(await outcomeOf(host)) && (await new Promise(setImmediate));
  await swapping;
  expect([...outcomes.add(await outcomeOf(host))]).toEqual(['restricted', 'suspected']);
  await host.rollback('w');
  expect(await outcomeOf(host)).toBe('restricted');
  await host.swap('w', { weight: 0 });
  expect(await outcomeOf(host)).toBe('accepted');
});

test('a bad swap changes nothing, and says why', async () => {
  const host = await hostOf({ plugin: [{ ref: 'w', path: strong }] });
  const real = readFileSync(fixture('puppet'));
  const path = folder({
    cut: real.subarray(0, 500_000),
    half: Buffer.from(real).fill(0, real.length >> 1),
    init: await watComponent({ init: '(unreachable)' }),
  });
  for (const [change, message] of [
    [path('gone'), /no such file/],
    [path('cut'), /truncated/],
    [path('half'), /does not match the contract/],
    [path('init'), /init failed: trapped/],
    [fixture('reach'), /not granted/],
    [{ path: weak, sha256: '0'.repeat(64) }, /is pinned/],
    [{ wieght: 1 }, /Did you mean "weight"/],
    [{ path: await watFile({ module: '(func $x)' }), limits: { memory_mb: 0 } }, /must be at least 1/],
    [
      {
        path: fixture('puppet'),
        config: { detections: Object.fromEntries([...'abc'].map((name) => [name, { decide: 'oops' }])) },
      },
      /every detection fails/,
    ],
  ]) {
    await expect(host.swap('w', change)).rejects.toThrow(message);
    expect(await outcomeOf(host)).toBe('restricted');
  }
  await expect(host.swap('ww', weak)).rejects.toThrow('there is no plugin "ww"');
  await expect(host.rollback('w')).rejects.toThrow('no earlier version');
});

test('a request finishes all its phases on the version that it began with', async () => {
  const version = (name) => ({
    a: {
      decide: `({ tags: ['${name}'] })`,
      decideResponse: `({ tags: ['${name}-response'] })`,
      feedback: `log.info('${name}')`,
    },
  });
  const host = await hostOf({ plugin: [puppet('p', version('old'))] });
  const exchange = engineOf(host).open({ url: '/', headers: new Map() });
  await exchange.decide();
  await host.swap('p', { config: { detections: version('new') } });
  expect((await exchange.respond(200)).tags).toEqual(['old', 'old-response']);
  exchange.finish();
  expect((await host.evaluate({ url: '/' })).tags).toEqual(['new']);
  await host.close();
  expect(host.lines.flatMap(({ text }) => text ?? [])).toEqual(['old', 'new']);
});

test('one plugin on 25 routes is loaded once, and a change of weight does not load it again', async () => {
  const resource = Array.from({ length: 25 }, (_, i) => ({ routes: [`/${i}`], plugins: ['u'] }));
  const host = await hostOf({
    plugin: [{ ref: 'u', path: fixture('unruly'), config: { always: 'remember' } }],
    resource,
  });
  for (let i = 0; i < 24; i++) await host.evaluate({ url: `/${i}` });
  await host.swap('u', { weight: 2 });
  expect((await host.evaluate({ url: '/24' })).votes[0].tags).toEqual(['25']);
});

test('a change to only the component, or only an include, is picked up, and a broken one is not', async () => {
  const path = folder({
    'c.toml': 'include = ["more.toml"]\n[[plugin]]\nref = "w"\npath = "w.wasm"',
    'more.toml': '',
    'w.wasm': readFileSync(strong),
  });
  const host = await hostOf(path('c.toml'), { watch: true });
  writeFileSync(path('w.wasm'), readFileSync(weak).subarray(0, 700));
  await eventually(() => expect(host.lines.at(-1).error).toContain('truncated'));
  expect(await outcomeOf(host)).toBe('restricted');
  copyFileSync(weak, path('w.wasm'));
  await eventually(async () => expect(await outcomeOf(host)).toBe('suspected'));
  writeFileSync(path('more.toml'), '[thresholds]\nsuspicious = 0.7');
  await eventually(async () => expect(await outcomeOf(host)).toBe('accepted'));
  writeFileSync(path('c.toml'), '');
  await eventually(() => expect(host.lines.at(-1).error).toContain('half written'));
  expect(host.plugins()).toHaveLength(1);
});

test('a second rollback does not bring the bad version back', async () => {
  const host = await hostOf({ plugin: [{ ref: 'w', path: weak }] });
  await host.swap('w', strong);
  await host.rollback('w');
  await expect(host.rollback('w')).rejects.toThrow('no earlier version');
  expect(await outcomeOf(host)).toBe('suspected');
});

test('a reload adds and removes plugins, and keeps a swap that it does not touch', async () => {
  const [a, b, c] = ['a', 'b', 'c'].map((ref) => ({ ref, path: strong }));
  const host = await hostOf({ plugin: [a, b] });
  await host.swap('a', weak);
  await host.reload({ plugin: [{ ...a, weight: 2 }, c] });
  expect(host.plugins()).toMatchObject([{ ref: 'a', path: weak, weight: 2 }, { ref: 'c' }]);
});

describe('a shadow', () => {
  test('has no say, has its disagreements counted, and is promoted or dropped in one call', async () => {
    const host = await hostOf({ plugin: [{ ref: 'w', path: weak }] });
    await host.shadow('w', strong);
    const { id, outcome } = await host.evaluate({ url: '/w' });
    await host.evaluate({ url: '/other' });
    expect(outcome).toBe('suspected');
    const expected = { compared: 2, disagreements: 1, examples: [{ id, live: 'suspected', shadow: 'restricted' }] };
    await eventually(() => expect(host.plugins()[0].shadow).toMatchObject(expected));
    await host.rollback('w');
    expect([host.plugins()[0].shadow, await outcomeOf(host)]).toEqual([undefined, 'suspected']);
    await host.shadow('w', strong);
    await host.promote('w');
    expect([host.plugins()[0].shadow, await outcomeOf(host)]).toEqual([undefined, 'restricted']);
  });

  test('goes on from the live counts, so that a copy agrees', async () => {
    const a = {
      counters: { n: { by: ['ip'], window: 60 } },
      decide: "state.increment('k') === count('n') && count('n') === 5 ? restrict(0.9) : undefined",
    };
    const host = await hostOf({ plugin: [puppet('p', { a }, { permissions: { state: true } })] });
    const outcomes = [];
    for (let i = 0; i < 7; i++) {
      if (i === 3) await host.shadow('p', {});
      outcomes.push((await host.evaluate({ url: '/', ip: '::1' })).outcome);
      await engineOf(host).idle();
    }
    expect(outcomes.indexOf('restricted')).toBe(4);
    expect(host.plugins()[0].shadow).toMatchObject({ compared: 4, disagreements: 0, errors: 0 });
  });

  test('reads live state, and never writes it', async () => {
    const counting = (step) => ({
      a: {
        counters: { n: { by: ['ip'], window: 60 } },
        decide: `({ tags: [count('n'), state.increment('k', ${step})] })`,
      },
    });
    const host = await hostOf({ plugin: [puppet('p', counting(1), { permissions: { state: true } })] });
    const reader = {
      counters: { m: { by: ['path'], window: 1 } },
      decide: "state.get('k') && log.info('live ' + state.get('k'))",
    };
    const tags = async () => (await host.evaluate({ url: '/', ip: '::1' })).votes[0].tags.map(Number);
    await host.shadow('p', { config: { detections: counting(100) } });
    for (const count of [1, 2, 3]) expect(await tags()).toEqual([count, count]) || (await engineOf(host).idle());
    await host.shadow('p', { config: { detections: { a: reader } } });
    await tags();
    await eventually(() => expect(host.lines.at(-1).text).toBe('live 4'));
  });
});

test('a plugin from https is pinned, gets its credential, and starts again while the source is down', async () => {
  const { cert, key } = certificate();
  const component = readFileSync(strong);
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (request, response) =>
    request.headers.authorization === 'Bearer open-sesame' ? response.end(component) : response.writeHead(401).end(),
  );
  const url = `${(await listen(server)).replace('http', 'https')}/w.wasm`;
  const path = folder();
  const check = (sha256, secret) => {
    writeFileSync(
      path('c.toml'),
      stringify({ plugin: [{ ref: 'w', path: url, sha256, credential: { env: 'SECRET' } }] }),
    );
    return cli(['check', '-c', path('c.toml'), '/w'], {
      env: { NODE_EXTRA_CA_CERTS: cert, CREDENCE_CACHE_DIR: path('cache'), SECRET: secret },
    });
  };
  const sha256 = createHash('sha256').update(component).digest('hex');
  const refused = await check(sha256, 'wrong-secret');
  expect(refused.stderr).toContain('the server answered 401');
  expect(refused.stderr).not.toContain('wrong-secret');
  expect((await check('1'.repeat(64), 'open-sesame')).stderr).toContain(`its sha256 is ${sha256}`);
  expect((await check(sha256, 'open-sesame')).stdout).toMatch(/^restricted/);
  server.close().closeAllConnections();
  expect((await check(sha256, 'open-sesame')).stdout).toMatch(/^restricted/);
});
