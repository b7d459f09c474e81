import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadConfig } from '../../host/config/load.js';
import { ATTACK, cli, echo, eventually, folder, listen, send, started } from '../support/index.js';
import { atTerminal, lacksTerminal } from '../support/terminal.js';

async function init(args, input) {
  const path = folder();
  const result = await cli(['init', ...args], { cwd: path(), input });
  return { ...result, path, file: path('credence.toml') };
}

test('its config observes in front of an app, and enforces once one word is changed', async () => {
  const { path, file } = await init(['--origin', await listen(echo), '--app', 'wordpress']);
  const text = readFileSync(file, 'utf8').replace(/:80[89]0"/g, ':0"');
  expect(existsSync(path(/^#:schema (.*)/.exec(text)[1]))).toBe(true);
  writeFileSync(file, text);
  const server = await started(file);
  expect(server.output).not.toContain('"warn"');
  expect((await send(server.urls.proxy + ATTACK)).json.headers['credence-outcome']).toBe('restricted');
  writeFileSync(file, text.replace('observe_only = true', 'observe_only = false'));
  await eventually(async () => expect((await send(server.urls.proxy + ATTACK)).status).toBe(403));
});

test.each([
  [[], '\n\n', 'http://127.0.0.1:3000', [], 8080],
  [[], 'localhost:8080/\r\nGitea\r\n', 'http://localhost:8080', ['builtin:gitea'], 8081],
  [['--app', 's3'], '9000', 'http://127.0.0.1:9000', ['builtin:s3'], 8080],
  [['--origin', 'unix:/run/app.sock'], '', 'unix:/run/app.sock', [], 8080],
  [['--origin', 'app.example:8080'], '', 'http://app.example:8080', [], 8080],
  [['--origin', 'app.example:9000', '--port', '9000'], '', 'http://app.example:9000', [], 9000],
  [['--origin', '8080', '--admin-port', '8081'], '', 'http://127.0.0.1:8080', [], 8082],
])('with %j it takes the answers %j', async (args, input, upstream, include, port) => {
  expect(await loadConfig((await init(args, input)).file)).toMatchObject({
    include,
    proxy: { upstream, listen: { port } },
  });
});

test.each([
  [[], 'Give --origin'],
  [['--origin', '3000', '--port', '3000'], 'named twice'],
  [['--origin', '3000', '--admin-port', '80.5'], 'a whole number'],
  [['--origin', 'https://app.example/shop'], 'with no path'],
  [['--origin', '3000', '--app', 'wordpres'], 'Did you mean "wordpress"'],
  [['--origin', '3000', '-c', 'no/such.toml'], 'cannot be written'],
])('%j is refused with a remedy', async (args, message) => {
  const { status, stderr, file } = await init(args);
  expect([status, stderr, existsSync(file)]).toEqual([2, expect.stringContaining(message), false]);
});

test('a config that exists is left alone', async () => {
  const path = folder({ 'credence.toml': '# mine' });
  expect((await cli(['init', '--origin', '3000'], { cwd: path() })).stderr).toContain('exists already');
  expect(readFileSync(path('credence.toml'), 'utf8')).toBe('# mine');
});

test.skipIf(lacksTerminal())('a person at a terminal is asked again after a wrong answer', async () => {
  const path = folder();
  const terminal = atTerminal(['init', '--origin', '3000'], { cwd: path() });
  await eventually(() => expect(terminal.output).toContain('Which app'));
  terminal.child.stdin.write('wordpres\r');
  await eventually(() => expect(terminal.output).toMatch(/Did you mean "wordpress".*Which app/s));
  terminal.child.stdin.write('wordpress\r');
  expect(await terminal.exited).toEqual([0, null]);
  expect((await loadConfig(path('credence.toml'))).include).toEqual(['builtin:wordpress']);
});
