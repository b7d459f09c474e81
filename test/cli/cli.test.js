import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { cli, daemon, eventually, fixture, folder, here, puppet, run } from '../support/index.js';

test("check takes curl's flags, leads with the votes that spoke, and exits with 0 whatever the verdict", async () => {
  const { status, stdout } = await cli(
    ['check', 'example.com/a', '-d', 'q=<script>', '-H', 'User-Agent: curl/8', '--ip', '::1'],
    { cwd: folder()() },
  );
  expect(status).toBe(0);
  expect(stdout).toMatch(/^restricted +score 0\.975/);
  expect(stdout).toMatch(/web\/xss +body:q +<script>\n.*Abstained: web\/sqli, /s);
  expect(stdout).toMatch(/web\/xss +0\.00 +0\.05 +0\.95 +1 +xss, xss:script/);
});

test("a plugin's text cannot steer the terminal, and NO_COLOR is honoured", async () => {
  const config = stringify({ plugin: [puppet('p', { a: { decide: "({ tags: ['\\x1b[2J\\n\\x9b'] })" } })] });
  const cwd = folder({ 'credence.toml': config })();
  const [plain, coloured, json] = await Promise.all([
    cli(['check', '/'], { cwd, env: { FORCE_COLOR: '1', NO_COLOR: '1' } }),
    cli(['check', '/'], { cwd, env: { FORCE_COLOR: '1', NO_COLOR: '' } }),
    cli(['check', '/', '--json'], { cwd }),
  ]);
  expect(plain.stdout).toContain('\\u001b[2J\\u000a\\u009b');
  expect(plain.stdout + json.stdout).not.toMatch(/[\x1b\x9b]/);
  expect(coloured.stdout).toContain('\x1b[32maccepted');
  expect(JSON.parse(json.stdout).tags).toEqual(['\x1b[2J\n\x9b']);
});

test.each([
  [['check'], 2],
  [['chekc'], 2],
  [['check', '/', '--ip', 'me'], 2],
  [['check', '/', '-H', 'nameless'], 2],
  [['build', 'a.ts', '--engine', 'v8'], 2],
  [['check', '/', '-c', 'gone.toml'], 1],
  [['serve', '-c', 'empty.toml'], 1],
  [['inspect', 'empty.toml'], 1],
])('%j exits with %i, and says why without a stack', async (args, status) => {
  const result = await cli(args, { cwd: folder({ 'empty.toml': '' })() });
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(/\w/) });
  expect(result.stderr).not.toMatch(/\n +at /);
});

test('every command has help with an example', async () => {
  const commands = (await cli(['--help'])).stdout
    .split('Commands:')[1]
    .split('Example')[0]
    .match(/(?<=^ {2})\w+/gm)
    .filter((name) => name !== 'help');
  expect(commands).toContain('replay');
  for (const name of commands) expect((await cli([name, '--help'])).stdout).toContain(`Example:\n  credence ${name}`);
});

test('inspect says which detections every request calls, and what they cost', async () => {
  const costOf = async (path) => JSON.parse((await cli(['inspect', path, '--json'])).stdout).cost;
  const microseconds = expect.toSatisfy((time) => time > 0);
  expect((await costOf(fixture('unruly', 'quickjs'))).everyRequest).toContainEqual({
    detection: 'sibling',
    microseconds,
  });
  expect((await cli(['inspect', 'builtin:web'])).stdout).toContain('An ordinary request calls none');
});

test('inspect shows what a plugin holds, and the grants that it wants', async () => {
  const { stdout } = await cli(['inspect', fixture('reach')]);
  expect(stdout).toMatch(/sha256 +[0-9a-f]{64}[\s\S]*reach\n +phases decide\n +reads +label:calls/);
  expect(stdout).toContain('permissions.state = true\n  permissions.env = ["CREDENCE_TEST_VALUE"]');
  expect(JSON.parse((await cli(['inspect', 'builtin:web', '--json'])).stdout).wants).toEqual({
    read: ['body', 'header:cookie'],
    http: [],
    env: [],
  });
});

test('the two curl commands that the demo prints get 200 and 403', async () => {
  const demo = daemon(process.execPath, [here('dist/scripts/demo.js')]);
  await eventually(() => expect(demo.output).toContain('Ctrl-C'));
  const answers = await Promise.all(
    demo.output.match(/curl -i .*/g).map((command) => run('sh', ['-c', command], { env: { no_proxy: '*' } })),
  );
  expect(answers.map(({ stdout }) => stdout.split(' ')[1])).toEqual(['200', '403']);
});
