import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { later } from './index.js';

/** A page in Debian's Chromium, which is kept from calling out. Errors in it gather in `errors`. */
export async function newPage(options) {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium']).toString().trim();
  const args = [
    '--disable-quic',
    '--no-proxy-server',
    '--host-resolver-rules=MAP plain.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
  ];
  const browser = await chromium.launch({ executablePath, args });
  later(() => browser.close());
  const page = await browser.newPage(options);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  return Object.assign(page, { errors });
}
