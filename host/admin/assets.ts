import { readFile } from 'node:fs/promises';
import { packagePath } from '../system/paths.js';
import { Rejection, type Reply } from '../transport/json.js';
import type { Handler } from './control.js';

const TYPES: Record<string, string> = { html: 'text/html', css: 'text/css', js: 'text/javascript' };

/** The page may run our scripts, call this door, and do nothing else. Trusted Types forbids setting markup from a string. */
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

async function asset(name: string): Promise<Reply> {
  const type = /^[a-z]+\.(html|css|js)$/.exec(name)?.[1];
  const body =
    type &&
    (await readFile(packagePath(type === 'js' ? 'dist' : '', 'host/admin/console', name), 'utf8').catch(() => ''));
  if (!type || !body) throw new Rejection(404, 'the console has no such file');
  return { body, headers: { 'content-type': `${TYPES[type]}; charset=utf-8`, 'content-security-policy': POLICY } };
}

/** The console's own files. They hold no data, so they need no token. */
export const assetRoutes: Record<string, Handler> = {
  'GET /': () => asset('index.html'),
  'GET /console/:name': (_control, _request, { name = '' }) => asset(name),
};
