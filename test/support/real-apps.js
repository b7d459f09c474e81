// What the tests in test/apps share: a day's work in a real app, done directly and through the proxy.

import { readFileSync } from 'node:fs';
import { parse } from 'smol-toml';
import { expect } from 'vitest';
import { newPage } from './browser.js';
import { daemon, eventually, here, run, send, serve } from './index.js';
import { BROWSER } from './story.js';
import { attacks, places } from './web-cases.js';

/** How long a day's work may take, twice over, on a busy machine. */
export const TWO_DAYS_MS = 600_000;
export const PASSWORD = 'correct-horse-42';
export const SCRIPT = '<script src="https://cdn.example/widget.js"></script>';
export const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
export const JSON_TYPE = { 'content-type': 'application/json' };

/** A person's browser. Chromium's own name says that it is headless, which is evidence by itself. */
export const newVisitor = () => newPage({ userAgent: BROWSER, viewport: { width: 1400, height: 1000 } });

/** No client may go through the machine's own HTTP proxy. */
const DIRECT = { no_proxy: '*', NO_PROXY: '*' };

/** Runs a client to its end, and gives what it printed. */
export async function succeed(command, args, { env, ...options } = {}) {
  const { status, stdout, stderr } = await run(command, args, { env: { ...DIRECT, ...env }, ...options });
  if (status !== 0)
    throw new Error(`${command} ${args.join(' ')} ended with ${status}: ${(stderr + stdout).slice(-2000)}`);
  return stdout;
}

/** Starts an app, and waits until it answers. */
export async function startApp(port, command, args, options) {
  const app = daemon(command, args, options);
  const url = `http://127.0.0.1:${port}`;
  await eventually(() => send(url).catch(() => Promise.reject(new Error(`${command} is not up: ${app.output}`))));
  return url;
}

/** The README's config, with other ports and at most one `include`. APPS_CONFIG replaces keys, to measure without them. */
export function readmeConfig(upstream, profile) {
  const config = parse(/```toml\n(.*?)```/s.exec(readFileSync(here('README.md'), 'utf8'))[1]);
  return {
    ...(profile && { include: [`builtin:${profile}`] }),
    ...config,
    proxy: { ...config.proxy, listen: 0, upstream },
    admin: { ...config.admin, listen: 0 },
    ...JSON.parse(process.env.APPS_CONFIG ?? '{}'),
  };
}

/** An attack of each class in each place, and the usual probes. */
const ANYWHERE = [
  ...Object.values(attacks).flatMap(([text]) => Object.values(places).map((place) => place(text))),
  ...['/.env', '/api/.env', '/.git/config', '/wp-config.php.bak', '/a/../../../etc/passwd'].map((url) => ({ url })),
].filter(({ headers = {} }) => !/[^ -~]/.test(Object.values(headers).join()));

function flaggedIn(server, outcome) {
  const verdicts = server.lines().filter((line) => line.msg === 'verdict' && line.outcome === outcome);
  return verdicts.map(({ method, path, votes }) => {
    const causes = votes.map(({ detection, evidence = [] }) => [detection, ...evidence.map(({ field }) => field)]);
    return `${method} ${path}: ${causes.flat().join(' ')}`;
  });
}

/**
 * Does `work` on a new app directly, and on another through the proxy. The results must be equal, with no request
 * refused or suspected. Then a stranger sends the usual attacks and `aimed` ones, and each must be refused.
 */
export async function expectSameDay({ profile, start, work, aimed = [] }) {
  const direct = await work(await start());
  const server = await serve(readmeConfig(await start(), profile));
  const guarded = await work(server.urls.proxy).catch((error) => error);
  await send(`${server.urls.proxy}/end-of-day`);
  await eventually(() => expect(server.output).toContain('/end-of-day'));
  const [refused, suspected] = [flaggedIn(server, 'restricted'), flaggedIn(server, 'suspected')];
  const requests = server.lines().filter(({ msg }) => msg === 'verdict').length - 1;
  console.info(`${profile}: ${requests} requests, ${refused.length} refused, ${suspected.length} suspected`);
  expect({ refused: refused.slice(0, 20), suspected: suspected.slice(0, 20) }).toEqual({ refused: [], suspected: [] });
  expect(guarded).toEqual(direct);

  const passed = [];
  for (const { url, ...request } of [...ANYWHERE, ...aimed]) {
    const { status, headers } = await send(server.urls.proxy + url, request);
    if (status !== 403 || !headers['credence-request-id']) passed.push({ url, ...request, status });
  }
  expect(passed).toEqual([]);
  return direct;
}
