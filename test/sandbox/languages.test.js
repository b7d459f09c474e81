import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildExample, peer } from '../../bench/support/toolchains.js';
import { contractText } from '../../host/translate/contract.js';
import { compiledOnce } from '../support/fixtures.js';
import { cli, folder, here, hostOf, lacks, listen, run } from '../support/index.js';

const TIME = 1_900_000_000_000;
const lacksPython = lacks(peer('componentize-py'));
const hasRust = () => /wasm32-wasip2/.test(spawnSync('rustup', ['target', 'list', '--installed']).stdout);
const missing = { python: lacksPython, rust: lacks("Rust's target wasm32-wasip2", hasRust) };

describe.each(['python', 'rust'])('the example in %s', (language) => {
  let path;
  beforeAll(async () => {
    if (!missing[language]) path = await buildExample(language);
  }, 900_000);

  test.skipIf(missing[language]).each(['instance', 'request'])(
    "votes with no grants under the default limits, and prints the event's time to its log (isolation: %s)",
    async (isolation) => {
      const host = await hostOf({ plugin: [{ ref: 'p', path, isolation }] });
      const vote = async (next, time = TIME) =>
        (await host.evaluate({ url: `https://shop.example/login?next=${next}`, time })).votes[0];
      for (const next of ['/cart', 'https://shop.example/a', '%ff%00é'])
        expect(await vote(next)).toEqual({
          plugin: 'p',
          detection: 'open-redirect',
          weight: 1,
          tags: [],
          decision: { accepted: 0, restricted: 0, unknown: 1 },
        });
      for (const time of [TIME, TIME + 5000]) {
        expect(await vote('/%5Cevil.example/a', time)).toMatchObject({
          decision: { restricted: 0.9 },
          evidence: [{ field: 'query:next', excerpt: '/\\evil.example/a' }],
        });
      }
      expect(host.lines.flatMap(({ text }) => text ?? [])).toEqual([
        'a redirect to evil.example at 1900000000',
        'a redirect to evil.example at 1900000005',
      ]);
      expect((await cli(['inspect', path])).stdout).toMatch(/open-redirect.*It needs no grants\.\n$/s);
    },
  );
});

test.skipIf(lacksPython)(
  "Python's standard library finds a WASI with nothing in it",
  async () => {
    let reached = 0;
    const { port } = new URL(await listen((_, response) => response.end(String(++reached))));
    const path = folder();
    const values = [
      '-d',
      here('wit'),
      '-w',
      'plugin',
      'componentize',
      '-p',
      here('test/fixtures'),
      '-p',
      here('examples/python'),
    ];
    const built = await run(peer('componentize-py'), [...values, 'curious', '-o', path('p.wasm')], {
      cwd: path(),
    });
    expect(built).toMatchObject({ status: 0 });
    const host = await hostOf({ plugin: [{ ref: 'p', path: path('p.wasm') }] });
    const tryOut = async (code) => {
      const [{ tags, error }] = (await host.evaluate({ url: `/?next=${encodeURIComponent(code)}`, time: TIME })).votes;
      return error ?? tags[0];
    };
    expect(await tryOut(`open(${JSON.stringify(here('package.json'))}).read()`)).toBe('FileNotFoundError');
    expect(await tryOut('os.listdir("/")')).toBe('FileNotFoundError');
    expect(await tryOut(`socket.socket().connect(("127.0.0.1", ${port}))`)).toBe('PermissionError');
    expect([await tryOut('os.environ.get("PATH")'), await tryOut('repr(sys.stdin.read())'), reached]).toEqual([
      'None',
      "''",
      0,
    ]);
    expect(await tryOut('(time.sleep(3600), time.time())[1]')).toBe('1900000000.0');
    expect(await tryOut('os.urandom(16).hex()')).not.toBe(await tryOut('os.urandom(16).hex()'));
    expect(await tryOut('os._exit(3)')).toBe('trapped: it called exit');
    expect(await tryOut('sum(1 for _ in iter(int, 1))')).toMatch(/^CPU limit/);
    expect(await tryOut('print("a\\x1b[2J", file=sys.stderr)')).toBe('None');
    expect(host.lines.findLast(({ text }) => text)).toMatchObject({ level: 'warn', text: 'a\x1b[2J', plugin: 'p' });
  },
  600_000,
);

test.skipIf(lacks(peer('jco')))(
  'the example for plain jco votes, and each kind of throw names its cause',
  async () => {
    const source = readFileSync(here('examples/jco/plugin.js'), 'utf8');
    const [, options] = /jco (componentize .*)/.exec(source);
    expect(readFileSync(here('docs/guides/without-the-sdk.md'), 'utf8')).toContain(
      source.slice(source.indexOf('import')),
    );
    // The same with two slips: a throw that is not guarded, and a result of the wrong shape.
    const slips = `decideResponse(_, [[, query]]) { return query.includes('1') ? null.a : {}; }`;
    const edited = source
      .replace("['decide']", "['decide', 'decide-response']")
      .replace('decideResponse: () => ABSTAIN', slips);
    const values = options.replace('../../wit', here('wit')).split(' ');
    const { stdout: version } = await run(peer('jco'), ['--version']);
    const component = await compiledOnce([edited, options, version, contractText()], async () => {
      const path = folder({ 'plugin.js': edited });
      expect(await run(peer('jco'), values, { cwd: path() })).toMatchObject({ status: 0 });
      return path('plugin.wasm');
    });
    const host = await hostOf({ plugin: [{ ref: 'p', path: component, config: { max_items: 50 } }] });
    const judge = async (limit, response) => {
      const { outcome, votes } = await host.evaluate({ url: `/?limit=${limit}`, response });
      return votes[0].error ?? outcome;
    };
    expect([
      await judge(50),
      await judge(51),
      await judge('x'),
      await judge(1, { status: 200 }),
      await judge(2, { status: 200 }),
    ]).toEqual([
      'accepted',
      'restricted',
      'SyntaxError: invalid BigInt syntax',
      expect.stringMatching(/^trapped: unreachable, because it threw an Error.*throw String\(error\)/),
      expect.stringMatching(/^trapped: unreachable, after it wrote: can't access property/),
    ]);
  },
  600_000,
);
