import { existsSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { replay } from '../../host/backtest/replay/replay.js';
import { engineOf } from '../../host/host.js';
import { cli, folder, hostOf, puppet, WEB } from '../support/index.js';
import { logs } from '../support/logs.js';

let engine;
let path;
beforeAll(async () => {
  engine = engineOf(await hostOf({ plugin: [WEB], log: { level: 'silent' } }));
});

async function judge(content, on = engine) {
  path = folder({ log: content });
  const rows = [];
  const totals = await replay([path('log')], [on], (judged) => void rows.push(judged));
  return { ...totals, rows, seen: rows.map(({ event, verdicts }) => [event.time, verdicts[0].outcome]) };
}

const EXPECTED = [
  [Date.UTC(2024, 2, 1, 9), 'accepted'],
  [Date.UTC(2024, 2, 1, 9, 0, 1), 'restricted'],
];

describe.each(Object.entries(logs))('%s', (_, text) => {
  test('is read at its own times, however it was saved', async () => {
    const saved = [
      text,
      gzipSync(text),
      `\ufeff${text.replaceAll('\n', '\r\n\r\n')}`,
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      text.trimEnd(),
    ];
    for (const content of saved) expect(await judge(content)).toMatchObject({ skipped: 0, seen: EXPECTED });
  });

  test('is read or skipped after any mutation, and never throws', async () => {
    const edits = fc.array(
      fc.tuple(
        fc.nat(text.length),
        fc.nat(8),
        fc.constantFrom('', '"', '\\', '{', '[', '\n', '\0', '\t', 'null', '-1e999', '\xff'),
      ),
      { maxLength: 4 },
    );
    await fc.assert(
      fc.asyncProperty(edits, async (list) => {
        const { requests, skipped } = await judge(
          list.reduce((log, [at, cut, put]) => log.slice(0, at) + put + log.slice(at + cut), text).padStart(8),
        );
        expect(requests + skipped).toBeGreaterThan(0);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

test('fields arrive as the client sent them', async () => {
  const first = async (name) => (await judge(logs[name])).rows[0].event;
  expect(await first('extra fields')).toMatchObject({
    ip: '192.0.2.1',
    headers: { host: 'example.com:443', 'user-agent': 'A "B" "', 'x-forwarded-for': '198.51.100.2' },
    response: { status: 200 },
  });
  expect(await first('Caddy')).toMatchObject({ ip: '2001:db8::1', url: 'http://example.com/' });
  expect((await first('CloudFront')).headers['user-agent']).toBe('A B');
});

test("a plugin's clock is the record's", async () => {
  const host = await hostOf({ plugin: [puppet('p', { a: { decide: '({ tags: [now()] })' } })] });
  expect((await judge(logs.common, engineOf(host))).rows.map(({ verdicts }) => Number(verdicts[0].tags))).toEqual(
    EXPECTED.map(([time]) => time),
  );
});

test('bad lines are counted with their numbers and reasons, and the run goes on', async () => {
  const [good] = logs.common.split('\n');
  const bad = [
    'hello',
    '{"url":',
    good.replace('GET / HTTP/1.1', '\\x16\\x03'),
    good.replace('Mar', 'Foo'),
    'x'.repeat(5 << 20),
    '{"url":5}',
    good.slice(0, 55),
  ];
  const { requests, skipped, skips } = await judge([good, ...bad, good].join('\n'));
  expect([requests, skipped]).toEqual([2, 7]);
  expect(skips.map(({ reason, lines }) => `${lines[0].line} ${reason}`)).toEqual(
    [
      /2 .*no known format/,
      /3 .*not valid JSON/,
      /4 .*no HTTP request/,
      /5 its time/,
      /6 .*longer than 4 MiB/,
      /7 .*url must be a string/,
      /8 .*cut off/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('what precedes the end of a cut-off file is kept, and the loss is reported', async () => {
  const archive = gzipSync(Array.from({ length: 2000 }, (_, i) => `{"url":"/${i}"}\n`).join(''));
  const cut = await judge(archive.subarray(0, archive.length / 2));
  expect(cut.requests).toBeGreaterThan(500);
  expect(cut.skips.at(-1).reason).toContain('gzip data ends early');
  expect(await judge(logs.HAR.slice(0, -100))).toMatchObject({
    requests: 1,
    skips: [{ reason: expect.stringContaining('cut off') }],
  });
  expect(await judge(Buffer.concat([archive, archive]))).toMatchObject({ requests: 4000, skipped: 0 });
});

test('the command reads standard input, reports, and writes a verdict for each line', async () => {
  path = folder();
  const input = gzipSync(`\n${logs.combined}oops\n`);
  const { status, stdout } = await cli(['replay', '-', '--json', '--out', 'out.jsonl'], { input, cwd: path() });
  expect([status, JSON.parse(stdout)]).toMatchObject([
    0,
    {
      requests: 2,
      skipped: 1,
      outcomes: { trusted: 0, accepted: 1, suspected: 0, restricted: 1 },
      detections: [{ detection: 'web/probe', restricted: 1 }],
      clients: [{ client: '192.0.2.1', requests: 2, restricted: 1 }],
    },
  ]);
  const rows = readFileSync(path('out.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((row) => JSON.parse(row));
  expect(rows).toMatchObject([
    { line: 2, outcome: 'accepted' },
    { line: 3, outcome: 'restricted', url: '/.env' },
  ]);
  expect(existsSync(path('.credence'))).toBe(false);
  expect((await cli(['replay'], { input, cwd: path() })).stdout).toMatch(
    /top detections[\s\S]*top clients[\s\S]*no known format.*\(-:4\)/,
  );
});

test('the command fails on a missing or unreadable log, and will not overwrite one', async () => {
  path = folder({ junk: 'hello\n', log: logs.common });
  const results = await Promise.all(
    [['gone'], ['junk'], ['log', '--out', './log']].map((args) => cli(['replay', ...args], { cwd: path() })),
  );
  expect(results.map(({ status }) => status)).toEqual([1, 1, 2]);
  expect(readFileSync(path('log'), 'utf8')).toBe(logs.common);
});

test('what had to be assumed is reported', async () => {
  for (const [content, warning] of [
    [Buffer.from(logs.HAR.replace('.env', 'é'), 'latin1'), 'not UTF-8'],
    [logs.Caddy.replace('"method":"GET",', ''), 'no method'],
    ['{"url":"/","time":"2024-03-01 09:00:00"}', 'no zone'],
  ]) {
    expect((await judge(content)).warnings).toMatchObject([{ reason: expect.stringContaining(warning), count: 1 }]);
  }
});
