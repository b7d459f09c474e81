import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import cookieParser from 'cookie-parser';
import express from 'express';
import multer from 'multer';
import { peer } from '../../bench/support/toolchains.js';
import { daemon, eventually, freePort, here, lacks, listen, send } from './index.js';

const PYTHON = peer('python3');

export const lacksFlask = () => lacks('Flask', () => spawnSync(PYTHON, ['-c', 'import flask']).status === 0);

/** .ci/run puts it here. It reads quoted cookies in another way than 3.1.9. */
const OLD_WERKZEUG = here('.cache/werkzeug-3.1.8');
export const lacksOldWerkzeug = () => lacksFlask() || lacks('Werkzeug 3.1.8', () => existsSync(OLD_WERKZEUG));

function walk(source, name, value) {
  if (typeof value === 'string') return [[source, name, 'value', value]];
  const entries = typeof value === 'object' && value ? Object.entries(value) : [];
  return entries.flatMap(([key, inner]) => walk(source, name ? `${name}.${key}` : key, inner));
}

function startExpress() {
  const parsers = [express.json(), express.urlencoded({ extended: true }), express.text(), cookieParser()];
  const app = express().use(...parsers, multer({ preservePath: true }).any());
  app.post('/', ({ query, cookies, body, files = [] }, response) =>
    response.json([
      ...Object.entries({ query, cookie: cookies, body }).flatMap(([source, value]) => walk(source, '', value)),
      ...files.flatMap(({ fieldname, originalname, buffer }) => [
        ['body', fieldname, 'filename', originalname],
        ['body', fieldname, 'file', String(buffer)],
      ]),
    ]),
  );
  return listen(app.use((_error, _request, response, _next) => response.status(400).end()));
}

async function startProgram(command, argsFor, env) {
  const port = await freePort();
  daemon(command, argsFor(port), { env });
  const url = `http://127.0.0.1:${port}`;
  await eventually(() => send(url, { body: '' }));
  return url;
}

const startFlask = (env) => startProgram(PYTHON, (port) => [here('test/fixtures/origins/flask_origin.py'), port], env);

/** Each starts a real origin, which answers with what it extracts from a request, as [source, name, kind, text]. */
export const ORIGINS = {
  Express: startExpress,
  Flask: () => startFlask(),
  'Flask with Werkzeug 3.1.8': () => startFlask({ PYTHONPATH: OLD_WERKZEUG }),
  PHP: () =>
    startProgram('php', (port) => [
      '-q',
      '-d',
      'display_errors=0',
      '-S',
      `127.0.0.1:${port}`,
      here('test/fixtures/origins/origin.php'),
    ]),
};

export async function extractedBy(origin, { url = '/', headers, body }) {
  // An origin that refuses a request may close the connection early, and multer never answers some.
  const response = await send(origin + url, { method: 'POST', headers, body, signal: AbortSignal.timeout(2000) }).catch(
    () => undefined,
  );
  return response?.status === 200 ? response.json : [];
}
