import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'smol-toml';
import { expect, vi } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { createHost } from '../../host/index.js';
import { later } from './cleanup.js';
import { fixture, here, makeFolder } from './files.js';
import { noteMissing } from './missing.js';

export { later } from './cleanup.js';
export { ENGINES, fixture, here } from './files.js';

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 25 });
export const WEB = { ref: 'web', path: 'builtin:web' };
export const ATTACK = '/?id=1%27%20OR%201=1--';

/** What is left of a window of 600 seconds just after a request, which is counted in a bucket of 30. */
export const NEARLY_600 = expect.toSatisfy((seconds) => seconds >= 565 && seconds <= 600);

export function folder(files) {
  const path = makeFolder(files);
  later(path.remove);
  return path;
}

/** The fixture whose detections are written in its config. */
export function puppet(ref, detections, more = {}) {
  return { ref, path: fixture('puppet'), config: { detections }, ...more };
}

/** A host on a store of its own, with its log in `lines`. */
export async function hostOf(config, options = {}) {
  const lines = [];
  const source = typeof config === 'string' ? config : { store: { path: folder()() }, ...config };
  const host = await createHost(source, { log: { write: (line) => lines.push(JSON.parse(line)) }, ...options });
  later(() => host.close());
  return Object.assign(host, { lines });
}

export const voteOf = (verdict, detection) => verdict.votes.find((vote) => vote.detection === detection);

export async function run(command, args, { input, env, ...options } = {}) {
  const child = spawn(command, args.map(String), {
    env: { ...process.env, FORCE_COLOR: undefined, ...env },
    timeout: 300_000,
    ...options,
  });
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      result[name] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  [result.status] = await once(child, 'close');
  return result;
}

export const cli = (args, options) => run(process.execPath, [here('bin/credence.js'), ...args], options);

/** Starts a program that is stopped afterwards. Its output gathers in `output`. */
export function daemon(command, args, { signal = 'SIGKILL', env, ...options } = {}) {
  const child = spawn(command, args.map(String), {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const handle = { child, output: '', exited: once(child, 'exit') };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      handle.output += text;
    });
  }
  later(async () => {
    child.kill(signal);
    await handle.exited;
  });
  return handle;
}

export const TOKEN = 'admin-token-for-tests';

/** Runs `credence serve` on a config in a process of its own. Give port 0 for each door. */
export async function serve(config, { path = folder(), ...options } = {}) {
  const write = (next) => writeFileSync(path('credence.toml'), stringify(next));
  write(config);
  return Object.assign(await started(path('credence.toml'), options), { path, write });
}

/** The same for a file. `under` is a command that runs it. */
export async function started(file, { env, program = here('bin/credence.js'), under = [] } = {}) {
  const [command, ...args] = [...under, process.execPath, program, 'serve', '-c', file];
  const server = daemon(command, args, { env: { CREDENCE_ADMIN_TOKEN: TOKEN, ...env } });
  const lines = () =>
    server.output
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line));
  await vi.waitUntil(() => server.child.exitCode !== null || lines().some(({ msg }) => msg === 'listening'), {
    timeout: 120_000,
  });
  const urls = lines().find(({ msg }) => msg === 'listening');
  if (!urls) throw new Error(`serve did not start: ${server.output}`);
  const admin = (method, route, body, headers) =>
    send(urls.admin + route, {
      method,
      headers: { authorization: `Bearer ${TOKEN}`, ...headers },
      body: body === undefined || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
  return Object.assign(server, { urls, lines, admin });
}

/** Listens on loopback, and gives the server's URL. */
export async function listen(server, port = 0) {
  if (typeof server === 'function') return listen(createServer({ maxHeaderSize: 1 << 17 }, server), port);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  later(() => server.close().closeAllConnections?.());
  return `http://127.0.0.1:${server.address().port}`;
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Waits as long as a request asks in X-Wait-Ms. */
export const delayFor = (ms) => ms && sleep(Number(ms));

/** Answers with what it got. With X-Poll, the head goes out before the wait. */
export async function echo(incoming, response) {
  const chunks = [];
  incoming.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  incoming.on('end', async () => {
    const { method, url, headers } = incoming;
    response.statusCode = Number(headers['x-status'] ?? 200);
    if (headers['x-poll']) response.flushHeaders();
    await delayFor(headers['x-wait-ms']);
    response.end(JSON.stringify({ method, url, headers, body: Buffer.concat(chunks).toString() }));
  });
}

/** Opens a request. Unlike fetch, this sends the path as it is written. */
export function open(url, options = {}) {
  const [, origin, path] = /^(\w+:\/\/[^/]+)(.*)$/s.exec(url);
  const outgoing = request(origin, { path: path || '/', agent: false, ...options });
  const response = new Promise((resolve, reject) => outgoing.on('response', resolve).on('error', reject));
  response.catch(() => {});
  return { outgoing, response };
}

export async function read(response) {
  const bytes = Buffer.concat(await response.toArray());
  const text = bytes.toString();
  return {
    status: response.statusCode,
    headers: response.headers,
    bytes,
    text,
    get json() {
      return JSON.parse(text);
    },
  };
}

export async function send(url, { body, headers, ...options } = {}) {
  const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
  const { outgoing, response } = open(url, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { ...length, ...headers },
    ...options,
  });
  outgoing.end(body);
  return read(await response);
}

/** Whether a program that a test needs is missing. In CI that is an error. The quick tests use no peer. */
export function lacks(program, isThere = () => spawnSync('sh', ['-c', 'command -v "$0"', peer(program)]).status === 0) {
  if (process.env.CREDENCE_TEST_QUICK) return true;
  if (isThere()) return false;
  if (process.env.CI === 'true') throw new Error(`${program} is not installed, and CI must run its tests`);
  noteMissing(program, expect.getState().testPath);
  return true;
}

/** A self-signed certificate for 127.0.0.1, as the paths `cert` and `key`. */
export function certificate(names = 'IP:127.0.0.1,DNS:localhost') {
  const path = folder();
  const [cert, key] = [path('cert.pem'), path('key.pem')];
  const subject = ['-subj', '/CN=localhost', '-addext', `subjectAltName=${names}`];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', ...subject, '-out', cert, '-keyout', key],
    { stdio: 'ignore' },
  );
  return { cert, key };
}
