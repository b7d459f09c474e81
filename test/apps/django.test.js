import { spawnSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { folder, freePort, lacks } from '../support/index.js';
import {
  expectSameDay,
  FORM,
  newVisitor,
  PASSWORD,
  SCRIPT,
  startApp,
  succeed,
  TWO_DAYS_MS,
} from '../support/real-apps.js';

const PYTHON = peer('python3');
const isMissing = lacks('chromium') || lacks('Django', () => spawnSync(PYTHON, ['-c', 'import django']).status === 0);

const PAGE = `<h1>Opening hours</h1>${SCRIPT}<button onclick="book()">Book</button><iframe src="/map"></iframe>`;

async function start() {
  const cwd = folder()();
  await succeed(PYTHON, ['-m', 'django', 'startproject', 'shop', '.'], { cwd });
  const settings = "INSTALLED_APPS += ['django.contrib.sites', 'django.contrib.flatpages']\nSITE_ID = 1\n";
  appendFileSync(`${cwd}/shop/settings.py`, settings);
  await succeed(PYTHON, ['manage.py', 'migrate'], { cwd });
  await succeed(PYTHON, ['manage.py', 'createsuperuser', '--noinput', '--username=ann', '--email=ann@example.com'], {
    cwd,
    env: { DJANGO_SUPERUSER_PASSWORD: PASSWORD },
  });
  const port = await freePort();
  return startApp(port, PYTHON, ['manage.py', 'runserver', '--noreload', `127.0.0.1:${port}`], { cwd });
}

async function work(url) {
  const page = await newVisitor();
  const save = async () => {
    await page.locator('[name=_save]').click();
    return page.locator('.messagelist').innerText();
  };
  await page.goto(`${url}/admin/`);
  await page.locator('#id_username').fill('ann');
  await page.locator('#id_password').fill(PASSWORD);
  await page.getByRole('button', { name: 'Log in' }).click();
  await page.locator('.model-flatpage .addlink').click();
  for (const [name, text] of Object.entries({ url: '/hours/', title: 'Hours', content: PAGE }))
    await page.locator(`#id_${name}`).fill(text);
  await page.locator('#id_sites').selectOption('1');
  const messages = [await save()];
  await page.locator('#result_list').getByRole('link', { name: '/hours/' }).click();
  await page.locator('#id_content').fill(`${PAGE}<p>Closed on {{ holiday }}.</p>`);
  messages.push(await save());
  for (const path of ['auth/user/?q=ann', 'flatpages/flatpage/1/history/', 'flatpages/flatpage/1/change/'])
    await page.goto(`${url}/admin/${path}`);
  const content = await page.locator('#id_content').inputValue();
  await page.getByText('Log out').click();
  await page.getByText('Logged out').first().waitFor();
  return { messages, content };
}

const body = `content=${encodeURIComponent(SCRIPT)}`;
const aimed = [
  { url: '/admin/flatpages/flatpage/1/change/', headers: FORM, body },
  { url: '/admin/flatpages/flatpage/1/change/', headers: { ...FORM, cookie: `sessionid=${'a'.repeat(32)}` }, body },
  { url: '/admin/login/', headers: FORM, body: "username=admin'--&password=x" },
  { url: '/admin/.env' },
];

test.skipIf(isMissing)(
  "staff sign in to Django's admin, and add and edit a page that holds HTML",
  async () => {
    const { messages, content } = await expectSameDay({ profile: 'django-admin', start, work, aimed });
    expect(messages).toEqual([expect.stringContaining('added'), expect.stringContaining('changed')]);
    expect(content).toContain(PAGE);
  },
  TWO_DAYS_MS,
);
