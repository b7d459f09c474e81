// `npm run picture`: takes the README's picture of the console, over a made-up day of traffic. It needs Chromium.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchChromium } from '../bench/support/chromium.js';
import { seeded } from '../bench/support/measure.js';
import { type Config, createHost } from '../host/index.js';
import { serve } from '../host/serve/serve.js';
import { packagePath } from '../host/system/paths.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const SCANNER = '203.0.113.9';
const headers = {
  host: 'shop.example',
  'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
};
const ATTACKS = [
  '/.env',
  '/.git/config',
  '/search?q=%3Cscript%3Ealert(1)%3C/script%3E',
  '/download?file=../../etc/passwd',
  '/old-shop/item?id=1%27+OR+1%3D1--',
];

async function playOneDay(config: Config): Promise<void> {
  const [host, random, clock] = [await createHost(config), seeded(1), Date.now];
  const below = (limit: number): number => Math.floor(random() * limit);
  const attack = (ip: string): Promise<unknown> => host.evaluate({ url: ATTACKS[below(ATTACKS.length)], ip, headers });
  for (let [time, end] = [clock() - 24 * HOUR, clock()]; time < end; time += MINUTE) {
    // The chart goes by the verdicts' ids, which take their time from the clock.
    Date.now = () => time;
    const hoursAgo = (end - time) / HOUR;
    for (let left = random() * (2 + 1.5 * Math.cos((hoursAgo / 12) * Math.PI)); left > 0.4; left--)
      await host.evaluate({ url: '/products', ip: `192.0.2.${below(200)}`, headers });
    if (random() < 0.03) await attack(`198.51.100.${20 + below(9)}`);
    for (let left = hoursAgo > 8 && hoursAgo < 9.2 ? 4 : 0; left > 0; left--) await attack(SCANNER);
  }
  Date.now = clock;
  await host.close();
}

const folder = mkdtempSync(join(tmpdir(), 'credence-picture-'));
const config: Config = {
  plugin: [{ ref: 'web', path: 'builtin:web' }],
  store: { path: folder },
  record: { enabled: true, sample: { accepted: 1 } },
  bans: { after: 0 },
  log: { level: 'silent' },
};
await playOneDay(config);
const origin = createServer((_, response) => response.end()).unref();
await once(origin.listen(0, '127.0.0.1'), 'listening');
const proxy = { listen: 0, upstream: `http://127.0.0.1:${(origin.address() as AddressInfo).port}` };
const service = await serve({ ...config, proxy, admin: { listen: 0, persist: true } });
// The console's first row counts only what this host has served.
for (const path of [...Array(40).fill('/products'), ...ATTACKS.slice(0, 2)]) await fetch(service.urls.proxy + path);
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  await page.goto(`${service.urls.admin}/#token=${service.adminToken}`);
  await page.getByRole('button', { name: SCANNER }).click();
  await page.locator('.verdicts tbody tr', { hasText: 'old-shop' }).filter({ hasText: SCANNER }).first().click();
  await page.locator('.vote').first().waitFor();
  await page.evaluate('scrollTo(0, 0)');
  await page.screenshot({ path: packagePath('docs', 'images', 'console.png') });
} finally {
  await browser.close();
  await service.close();
  rmSync(folder, { recursive: true, force: true });
}
