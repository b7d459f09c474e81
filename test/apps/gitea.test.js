import { mkdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect, test } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { folder, freePort, lacks, send } from '../support/index.js';
import {
  expectSameDay,
  FORM,
  JSON_TYPE,
  newVisitor,
  PASSWORD,
  SCRIPT,
  startApp,
  succeed,
  TWO_DAYS_MS,
} from '../support/real-apps.js';

const isMissing = ['gitea', 'git', 'chromium'].some((program) => lacks(program));

const ROUNDS = 100;
const DOTFILES = {
  '.env': 'PORT=3000',
  '.npmrc': 'fund=false',
  '.docker/config.json': '{}',
  'db/backup.sql': 'SELECT 1;',
};
const QUOTE = `It breaks here:\n\n\`\`\`html\n${SCRIPT}\n\`\`\`\n\nI ran \`make && cat /etc/hosts\`, with \`../../lib/a.php\` and \`' OR 1=1--\`.`;

async function start() {
  const port = await freePort();
  const path = folder();
  writeFileSync(
    path('app.ini'),
    `RUN_USER = ${userInfo().username}
     I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
     WORK_PATH = ${path()}
     [server]
     HTTP_ADDR = 127.0.0.1
     HTTP_PORT = ${port}
     PUBLIC_URL_DETECTION = auto
     DISABLE_SSH = true
     OFFLINE_MODE = true
     [database]
     DB_TYPE = sqlite3
     SQLITE_JOURNAL_MODE = WAL
     [security]
     INSTALL_LOCK = true
     PASSWORD_HASH_ALGO = pbkdf2_v1
     DISABLE_GIT_HOOKS = true
     [cron.update_checker]
     ENABLED = false
     [actions]
     ENABLED = false
     [log]
     LEVEL = Warn`,
  );
  const gitea = (...args) => [peer('gitea'), ['--config', path('app.ini'), ...args], { env: { HOME: path() } }];
  await succeed(...gitea('migrate'));
  const ann = ['--username=ann', `--password=${PASSWORD}`, '--email=ann@example.com', '--must-change-password=false'];
  await succeed(...gitea('admin', 'user', 'create', ...ann));
  return startApp(port, ...gitea('web'));
}

async function api(url, path, body, method = body ? 'POST' : 'GET') {
  const headers = { ...JSON_TYPE, authorization: `Basic ${btoa(`ann:${PASSWORD}`)}` };
  const response = await send(`${url}/api${path}`, { method, headers, body: body && JSON.stringify(body) });
  return response.status < 300 ? response : Promise.reject(new Error(`${path} gave ${response.status}`));
}

/** Git asks without credentials first, so each of its commands begins with a 401. */
async function useGit(url) {
  const path = folder();
  const who = { NAME: 'Ann', EMAIL: 'ann@example.com', DATE: '2026-01-01T00:00:00Z' };
  const env = { HOME: path(), GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
  for (const [name, value] of Object.entries(who)) env[`GIT_AUTHOR_${name}`] = env[`GIT_COMMITTER_${name}`] = value;
  const git = (clone, ...args) => succeed('git', args, { cwd: path(clone), env });
  const remote = `${url.replace('//', `//ann:${PASSWORD}@`)}/ann/app.git`;
  for (const clone of ['writer', 'reader']) await git('', 'clone', remote, clone);
  for (const name of ['.docker', 'db']) mkdirSync(path(`writer/${name}`));
  for (const [name, text] of Object.entries(DOTFILES)) writeFileSync(path(`writer/${name}`), text);
  for (let round = 0; round < ROUNDS; round++) {
    writeFileSync(path('writer/index.html'), `${SCRIPT}<p>Round ${round}</p>`);
    await git('writer', 'add', '-A');
    await git('writer', 'commit', '-m', `Round ${round}`);
    await git('writer', 'push', 'origin', 'HEAD:main');
    await git('reader', 'fetch');
  }
  await git('', 'clone', remote, 'newcomer');
  return Promise.all(['reader', 'newcomer'].map((clone) => git(clone, 'log', '--format=%H', 'origin/main')));
}

async function useBrowser(url) {
  const page = await newVisitor();
  await page.goto(`${url}/user/login`);
  await page.locator('#user_name').fill('ann');
  await page.locator('#password').fill(PASSWORD);
  await page.locator('[name=remember]').check();
  await Promise.all([page.waitForURL(`${url}/`), page.getByRole('button', { name: 'Sign In' }).click()]);
  const files = [];
  for (const name of Object.keys(DOTFILES)) {
    for (const view of ['raw/branch/main', 'blame/branch/main', 'commits/branch/main', 'src/branch/main'])
      files.push((await page.goto(`${url}/ann/app/${view}/${name}`)).status());
    files.push((await page.locator('.lines-code').innerText()).trim());
  }
  await page.goto(`${url}/ann/app/issues/new`);
  await page.locator('#issue_title').fill(`${SCRIPT} does not load`);
  await page.locator('textarea[name=content]').fill(QUOTE);
  await Promise.all([page.waitForResponse('**/markup'), page.getByText('Preview', { exact: true }).click()]);
  await Promise.all([page.waitForURL('**/issues/1'), page.getByRole('button', { name: 'Create Issue' }).click()]);

  // The next morning the browser has dropped its session, and Gitea signs it in again by its other cookie.
  await page.context().clearCookies({ name: 'i_like_gitea' });
  await page.goto(`${url}/user/login?redirect_to=/ann/app/issues/1`);
  await page.locator('#comment-form textarea[name=content]').fill(`Still so. ${QUOTE}`);
  await page.getByRole('button', { name: 'Comment', exact: true }).click();
  await page.locator('.render-content').getByText('Still so.').waitFor();
  await editFiles(page, `${url}/ann/app`);
  return files;
}

async function editFiles(page, repository) {
  await page.goto(`${repository}/_edit/main/.env`);
  await page.locator('.monaco-editor').first().click();
  await page.keyboard.insertText(QUOTE);
  await Promise.all([page.waitForResponse('**/_preview/**'), page.locator('a[data-tab=diff]').click()]);
  await page.locator('[name=commit_summary]').fill(`Add ${SCRIPT}`);
  await Promise.all([page.waitForURL('**/src/branch/**'), page.locator('#commit-button').click()]);

  await page.goto(`${repository}/_upload/main/`);
  const script = { name: 'index.php', mimeType: 'application/x-php', buffer: Buffer.from('<?php echo "hi"; ?>') };
  await Promise.all([page.waitForResponse('**/upload-file'), page.locator('.dz-hidden-input').setInputFiles(script)]);
  for (const path of ['_delete/main/.npmrc', 'rss/branch/main/.env', `search?q=${SCRIPT}`, 'issues?q=/etc/passwd'])
    await page.goto(`${repository}/${path}`);
}

async function useApi(url) {
  const repository = '/v1/repos/ann/app';
  const page = { content: btoa(SCRIPT), message: `Add ${SCRIPT}`, new_branch: 'page' };
  await api(url, `${repository}/issues`, { title: 'From a script', body: QUOTE });
  await api(url, `${repository}/contents/page.html`, page);
  const { json: pull } = await api(url, `${repository}/pulls`, { head: 'page', base: 'main', title: 'A', body: QUOTE });
  const comments = [{ path: 'page.html', new_position: 1, body: QUOTE }];
  await api(url, `${repository}/pulls/${pull.number}/reviews`, { event: 'COMMENT', body: QUOTE, comments });
  await api(url, `${repository}/releases`, { tag_name: 'v1', body: QUOTE });
  await api(url, `${repository}/milestones`, { title: 'Next', description: QUOTE });
  await api(url, '/v1/markdown', { Text: QUOTE });
  await api(url, '/packages/ann/generic/app/1/install.sh', QUOTE, 'PUT');
  return (await api(url, `${repository}/issues?type=issues`)).json;
}

async function work(url) {
  await api(url, '/v1/user/repos', { name: 'app', private: true, default_branch: 'main' });
  const logs = await useGit(url);
  const files = await useBrowser(url);
  const issues = (await useApi(url)).map(({ title, body, comments }) => [title, body, comments]);
  return { logs, files, issues: issues.sort() };
}

const body = `content=${encodeURIComponent(SCRIPT)}`;
const aimed = [
  { url: '/ann/app/issues/new', headers: FORM, body },
  { url: '/ann/app/issues/new', headers: { ...FORM, cookie: 'i_like_gitea=0123456789abcdef' }, body },
  { url: '/api/v1/repos/ann/app/issues', headers: JSON_TYPE, body: JSON.stringify({ body: SCRIPT }) },
  { url: '/ann/app/raw/branch/main/..%2f..%2f..%2f..%2f..%2f..%2fetc%2fpasswd' },
  { url: "/ann/app/issues?q=1'+OR+1=1--" },
];

test.skipIf(isMissing)(
  `git pushes to Gitea and fetches from it ${ROUNDS} times, and its user reads dotfiles and files issues that quote code`,
  async () => {
    const { logs, files, issues } = await expectSameDay({ profile: 'gitea', start, work, aimed });
    expect(logs.map((log) => log.trim().split('\n').length)).toEqual([ROUNDS, ROUNDS]);
    expect(files).toEqual(Object.values(DOTFILES).flatMap((text) => [200, 200, 200, 200, text]));
    expect(issues.map(([, text, comments]) => [text.includes(SCRIPT), comments])).toEqual([
      [true, 1],
      [true, 0],
    ]);
  },
  TWO_DAYS_MS,
);
