import { readFileSync } from 'node:fs';
import { parse, stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { engineOf } from '../../host/host.js';
import { ATTACK, cli, folder, hostOf, WEB } from '../support/index.js';

const jsonl = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join('');
const clients = (count, net, event) =>
  Array.from({ length: count }, (_, i) => ({ ip: `10.${net}.${i >> 8}.${i & 255}`, ...event }));

test('--against groups the changed outcomes by their cause, and --html shows them as text', async () => {
  const path = folder({
    'credence.toml': stringify({ plugin: [WEB] }),
    'next.toml': stringify({
      plugin: [{ ...WEB, detections: { xss: { enabled: false }, probe: { weight: 3 } } }],
      thresholds: { suspicious: 0.57 },
    }),
    log: jsonl([
      { url: '/' },
      { url: ATTACK },
      { url: '/<script>x</script>' },
      { url: '/wp-admin' },
      { url: '/admin' },
      { url: 'http://192.0.2.1/' },
    ]),
  });
  const replay = (...more) => cli(['replay', 'log', '--against', 'next.toml', ...more], { cwd: path() });
  expect(JSON.parse((await replay('--json', '--html', 'report.html', '--out', 'out')).stdout).against).toMatchObject({
    changed: 4,
    groups: [
      {
        cause: 'web/probe',
        count: 2,
        stricter: 2,
        requests: [{ line: 4, from: 'suspected', to: 'restricted' }, { line: 5 }],
      },
      { cause: 'web/xss', stricter: 0, requests: [{ line: 3, to: 'accepted' }] },
      { cause: 'thresholds', requests: [{ line: 6 }] },
    ],
  });
  expect((await replay()).stdout).toMatch(
    /web\/probe: 2 stricter, 0 milder\n.*\nlog:4 +suspected +restricted +GET \/wp-admin/,
  );
  expect(JSON.parse(readFileSync(path('out'), 'utf8').split('\n')[2])).toMatchObject({
    outcome: 'restricted',
    against: { outcome: 'accepted' },
  });
  const html = readFileSync(path('report.html'), 'utf8');
  expect(html).toMatch(/&#60;script&#62;x[\s\S]*Requests by score[\s\S]*Requests over time/);
  expect(html).not.toMatch(/<script|src=|href=|url\(/);
});

// Here, honest people write about script tags, and only attackers ask for the WordPress login.
const HONEST = [...clients(1500, 1, { url: '/' }), ...clients(60, 2, { url: '/?q=<script>' })];
const HOSTILE = [...clients(60, 3, { url: ATTACK }), ...clients(60, 4, { url: '/wp-login.php' })];

test('tune proposes a change that keeps to the budget on traffic it did not see, and applies nothing', async () => {
  const config = stringify({ plugin: [WEB] });
  const path = folder({ 'credence.toml': config, good: jsonl(HONEST), bad: jsonl(HOSTILE) });
  const tune = (...more) =>
    cli(['tune', '--honest', 'good', '--hostile', 'bad', '--budget', '1%', ...more], { cwd: path() });
  const { fitted, heldOut, change } = JSON.parse((await tune('--json')).stdout);
  expect([fitted.honest + heldOut.current.honest, fitted.hostile + heldOut.current.hostile]).toEqual([1560, 120]);
  expect(heldOut.current.falsePositives).toBeGreaterThan(0.01 * heldOut.current.honest);
  expect(heldOut.proposed).toMatchObject({ falsePositives: 0, caught: heldOut.proposed.hostile });
  expect((await tune()).stdout).toMatch(/held-out[\s\S]*has not been applied[\s\S]*detections\.xss\.weight/);
  expect(readFileSync(path('credence.toml'), 'utf8')).toBe(config);

  const { plugin, thresholds } = parse(change);
  const tuned = await hostOf({ plugin: [{ ...WEB, ...plugin[0] }], thresholds });
  const verdicts = await Promise.all(['/?q=<script>', ATTACK, '/wp-login.php'].map((url) => tuned.evaluate({ url })));
  expect(verdicts.map(({ blocked }) => blocked)).toEqual([false, true, true]);
});

test('tune says when the data is too thin, or has no labels', async () => {
  const log = jsonl([
    ...clients(40, 1, { url: '/', hostile: false }),
    ...clients(3, 2, { url: ATTACK, hostile: true }),
    { url: '/' },
  ]);
  const cwd = folder({ log })();
  const [few, fewer] = await Promise.all(
    [[], ['--budget', '0.2']].map((more) => cli(['tune', 'log', ...more], { cwd })),
  );
  expect(few).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/too thin.*needs 1000/),
    stderr: expect.stringContaining('1 requests have no label'),
  });
  expect(fewer.stdout).toMatch(/too thin.*hostile requests/);
});

test("tune learns from the record's reviews and reports", async () => {
  const path = folder({ 'credence.toml': stringify({ plugin: [WEB], record: { enabled: true } }) });
  const host = await hostOf(path('credence.toml'));
  for (const event of HONEST.slice(-60)) {
    const { id } = await host.evaluate(event);
    await engineOf(host).idle();
    await engineOf(host).record.note(id, 'review', 'wrong', false);
  }
  for (const event of HOSTILE.slice(0, 60)) await host.report((await host.evaluate(event)).id, 'fraud');
  const { change, warnings } = JSON.parse(
    (await cli(['tune', '--record', '--budget', '10%', '--json'], { cwd: path() })).stdout,
  );
  expect([change, warnings.at(-1)]).toEqual([
    expect.stringContaining('detections.xss.weight'),
    expect.stringContaining('mostly what was flagged'),
  ]);
});
