import { readdirSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { echo, eventually, folder, here, hostOf, listen, puppet, run, voteOf, WEB } from '../support/index.js';
import { watFile } from '../support/wat.js';

test('a verdict holds every vote, weighted by plugin and by detection', async () => {
  const detections = { a: { decide: "({ ...restrict(0.8), tags: ['z', 'y'] })" }, b: { decide: 'accept(0.6)' } };
  const host = await hostOf({
    plugin: [puppet('p', detections, { weight: 0.5, detections: { a: { weight: 2 }, b: { weight: 2 } } })],
  });
  const verdict = await host.evaluate({ url: '/' });
  expect(verdict).toMatchObject({ outcome: 'suspected', blocked: false, count: 3, tags: ['y', 'z'], labels: {} });
  expect([verdict.score, verdict.conflict]).toEqual([expect.closeTo(0.692308, 6), expect.closeTo(0.653926, 6)]);
  expect(
    verdict.votes.map(({ plugin, detection, weight, decision }) => [plugin, detection, weight, decision.restricted]),
  ).toEqual([
    ['p', 'a', 1, 0.8],
    ['p', 'b', 1, 0],
    ['p', 'c', 0.5, 0],
  ]);
});

test("Murphy's rule counts abstentions, and a detection that is turned off has no vote", async () => {
  const plugin = puppet(
    'p',
    { a: { decide: 'restrict(0.8)' }, c: { decide: 'accept(1)' } },
    { detections: { c: { enabled: false } } },
  );
  const host = await hostOf({ plugin: [plugin], thresholds: { combine: 'murphy', observe_only: true } });
  expect(await host.evaluate({ url: '/' })).toMatchObject({
    count: 2,
    score: expect.closeTo(0.82, 9),
    outcome: 'restricted',
    blocked: false,
  });
});

test('the phases run in order, and abstaining on the response keeps the earlier vote', async () => {
  const first = puppet('first', {
    a: {
      reads: ['label:risk', 'status'],
      decide: "restrict(+labels.get('risk'))",
      decideResponse: 'response.status === 401 ? restrict(0.9) : undefined',
    },
    b: { reads: ['status'], feedback: "log.info(verdict.outcome + ' ' + response.status)" },
  });
  const host = await hostOf({ plugin: [first, puppet('second', { a: { enrich: "({ labels: { risk: '0.3' } })" } })] });
  expect((await host.evaluate({ url: '/', response: { status: 200 } })).score).toBeCloseTo(0.65);
  expect((await host.evaluate({ url: '/', response: { status: 401 } })).score).toBeCloseTo(0.95);
  await host.close();
  expect(host.lines.flatMap(({ text }) => text ?? [])).toEqual(['suspected 200', 'restricted 401']);
  await expect(host.evaluate({ url: '/' })).rejects.toMatchObject({ code: 'CLOSED' });
});

test("labels merge in the config's order even when the first plugin is slower, and the caller's come first", async () => {
  const url = await listen(echo);
  const http = [new URL(url).host];
  const slow = puppet(
    'slow',
    { a: { http, enrich: `(http.fetch('${url}'), { labels: { who: 'slow', mine: 'slow' } })` } },
    { permissions: { http }, limits: { http_timeout_ms: 30_000 } },
  );
  const host = await hostOf({ plugin: [slow, puppet('quick', { a: { enrich: "({ labels: { who: 'quick' } })" } })] });
  expect((await host.evaluate({ url: '/', labels: { mine: 1 } })).labels).toEqual({ who: 'slow', mine: '1' });
});

test('a detection gets only its own reads, and is told so when it asks for more', async () => {
  const show = { decide: '({ tags: request.headers().flat() })' };
  const host = await hostOf({
    plugin: [
      puppet('p', { a: { ...show, reads: ['header:x-a'] }, b: show, c: { decide: '({ tags: [request.path] })' } }),
    ],
  });
  const { votes } = await host.evaluate({ url: '/', headers: { 'x-a': '1', 'x-b': '2' } });
  expect(votes.map(({ tags, error }) => error ?? tags)).toEqual([
    ['x-a', '1'],
    [],
    "'path' is not in this detection's reads. Add it there (puppet.ts:16)",
  ]);
});

test('two inputs that join to the same text do not share a cached result', async () => {
  const host = await hostOf({
    plugin: [
      puppet('p', { a: { reads: ['header:a', 'header:b'], decide: "({ tags: ['=' + request.header('a')] })" } }),
    ],
  });
  for (const headers of [{ a: 'x', b: 'y' }, { a: 'x|8|1|header:by' }, { a: '', b: 'xy' }, { b: 'xy' }]) {
    expect((await host.evaluate({ url: '/', headers })).tags).toEqual([`=${headers.a}`]);
  }
});

test.each([
  [{ methods: ['post'] }, { method: 'POST' }, {}],
  [{ actions: ['sign-in'] }, { action: 'sign-in' }, {}],
  [{ contains: ['<Script'] }, { url: '/?a=%253CSCRIPT' }, { url: '/?a=script' }],
  [{ contains: ['é'], methods: ['GET'] }, { url: '/?a=%C3%A9' }, { url: '/?a=%C3%B1' }],
  [{ present: ['label:a'] }, { labels: { a: 1 } }, { labels: { a: '' } }],
  [{ above: { 'label:a': 5 } }, { labels: { a: 6 } }, { labels: { a: 5 } }],
  [{ within: { ip: ['2001:db8::/32', '10.0.0.0/9'] } }, { ip: '::ffff:10.127.0.1' }, { ip: '10.128.0.1' }],
  [[{ longer: { path: 3 } }, { equals: { query: ['x'] } }], { url: '/?x' }, { url: '/ab?xx' }],
])('the trigger %j fires on %j and not on %j', async (when, hit, miss) => {
  const host = await hostOf({ plugin: [puppet('p', { a: { reads: ['query'], when, decide: 'restrict(1)' } })] });
  expect([
    (await host.evaluate({ url: '/', ...hit })).score,
    (await host.evaluate({ url: '/', ...miss })).score,
  ]).toEqual([1, 0.5]);
});

test('a body is decompressed up to the cap, and the verdict says how much was seen', async () => {
  const plugin = puppet(
    'p',
    { a: { reads: ['body'], decide: '({ tags: [request.body.length] })' } },
    { permissions: { read: ['body'] } },
  );
  const host = await hostOf({ plugin: [plugin], inspect: { body_kb: 1 } });
  const seen = async (body, coding) => {
    const verdict = await host.evaluate({ url: '/', body, headers: { 'content-encoding': coding } });
    return [verdict.body, Number(voteOf(verdict, 'a').tags[0])];
  };
  expect(await seen('x'.repeat(1024))).toEqual(['full', 1024]);
  expect(await seen('x'.repeat(1025))).toEqual(['partial', 1024]);
  expect(await seen(gzipSync('x'.repeat(20_000_000)), 'gzip')).toEqual(['partial', 1024]);
  expect(await seen(gzipSync('abc'), 'zstd')).toEqual(['unseen', 0]);
  expect(await seen('not gzip', 'gzip')).toEqual(['full', 8]);
  expect(await seen('')).toEqual([undefined, 0]);
});

test.each([
  [null, /must be an object/],
  [{}, /has no url/],
  [{ url: '/', ip: 'me' }, /"me" is not an address/],
  [{ url: '/', body: {} }, /Serialise it/],
  [{ url: '/', time: 'now' }, /must be a Date/],
  [{ url: `/${'a'.repeat(1 << 20)}` }, /over 1 MiB/],
])('a malformed event is refused (%#)', async (event, message) => {
  await expect((await hostOf({})).evaluate(event)).rejects.toThrow(message);
});

describe('as a package', () => {
  test('a bundled script that evaluates once exits by itself, and writes no state', async () => {
    const path = folder({
      'app.js': `import { createHost } from 'credence';
        createHost({ plugin: [${JSON.stringify(WEB)}] }).then((host) => host.evaluate({ url: '/' })).then(({ outcome }) => console.log(outcome));`,
    });
    const external = here('dist/host/index.js');
    await build({
      entryPoints: [path('app.js')],
      outfile: path('out.mjs'),
      bundle: true,
      format: 'esm',
      alias: { credence: external },
      external: [external],
    });
    expect(await run(process.execPath, ['out.mjs'], { cwd: path() })).toEqual({
      status: 0,
      stdout: 'accepted\n',
      stderr: '',
    });
    expect(readdirSync(path()).sort()).toEqual(['app.js', 'out.mjs']);
  });

  test('the translation is cached by content, and a damaged cache mends itself', async () => {
    const cache = folder();
    const config = folder({ 'c.toml': `[[plugin]]\nref = "w"\npath = "${await watFile()}"` })('c.toml');
    const check = () =>
      run(process.execPath, [here('bin/credence.js'), 'check', '-c', config, '/w'], {
        env: { CREDENCE_CACHE_DIR: cache() },
      });
    await check();
    const artifacts = await eventually(() => readdirSync(cache()).filter((name) => name.endsWith('.artifact')));
    expect(artifacts).toEqual([expect.stringMatching(/^[0-9a-f]{64}-/)]);
    writeFileSync(cache(artifacts[0]), 'damaged');
    expect((await check()).stdout).toMatch(/^restricted/);
  });
});
