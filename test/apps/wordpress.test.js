import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect, test } from 'vitest';
import { daemon, eventually, folder, freePort, here, lacks, send } from '../support/index.js';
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

const DEBIAN = '/usr/share/wordpress';
const THEME = '/var/lib/wordpress/wp-content/themes/twentytwentythree';
const MARIADB = '/usr/sbin/mariadbd';
const hasExtensions = () => spawnSync('php', ['-r', 'exit((int)!function_exists("mysqli_init"));']).status === 0;
const isMissing =
  lacks('chromium') ||
  lacks('WordPress with MariaDB', () => [DEBIAN, THEME, MARIADB].every(existsSync) && hasExtensions());

const CODE = `${SCRIPT}\nSELECT name FROM users UNION SELECT 1;\ncd /tmp && rm -rf ./build\n<?php system('ls'); ?>`;

async function startDatabase() {
  const path = folder();
  const options = ['--no-defaults', `--datadir=${path('data')}`, `--user=${userInfo().username}`];
  await succeed('mariadb-install-db', [...options, '--innodb-log-file-size=8M']);
  const socket = path('socket');
  const server = daemon(MARIADB, [...options, `--socket=${socket}`, '--skip-networking', '--skip-grant-tables']);
  await eventually(() => expect(server.output).toContain('ready for connections'));
  return socket;
}

async function startWordPress(permalinks) {
  const path = folder();
  cpSync(DEBIAN, path(), { recursive: true, dereference: true, filter: (file) => !file.endsWith('.htaccess') });
  cpSync(THEME, path('wp-content/themes/twentytwentythree'), { recursive: true, dereference: true });
  writeFileSync(
    path('wp-config.php'),
    `<?php
     define('DB_NAME', 'test'); define('DB_USER', 'root'); define('DB_PASSWORD', '');
     define('DB_HOST', 'localhost:${await startDatabase()}');
     define('WP_HOME', 'http://' . $_SERVER['HTTP_HOST']); define('WP_SITEURL', WP_HOME);
     define('DISABLE_WP_CRON', true); define('WP_HTTP_BLOCK_EXTERNAL', true); define('AUTOMATIC_UPDATER_DISABLED', true);
     $table_prefix = 'wp_';
     require_once ABSPATH . 'wp-settings.php';`,
  );
  const install = `$_SERVER['HTTP_HOST'] = 'localhost'; define('WP_INSTALLING', true);
    require 'wp-load.php'; require 'wp-admin/includes/upgrade.php';
    add_filter('pre_http_request', fn() => new WP_Error('off')); add_filter('pre_wp_mail', fn() => true);
    wp_install('Notes', 'ann', 'ann@example.com', true, '', '${PASSWORD}');
    update_option('permalink_structure', '${permalinks}'); update_option('rewrite_rules', '');
    foreach (['show_avatars', 'comments_notify', 'moderation_notify', 'default_pingback_flag'] as $name) update_option($name, 0);`;
  await succeed('php', ['-r', install], { cwd: path() });
  const port = await freePort();
  const args = ['-q', '-d', 'opcache.enable_cli=1', '-S', `127.0.0.1:${port}`];
  return startApp(port, 'php', args, { cwd: path() });
}

async function writePost(page, url) {
  await page.goto(`${url}/wp-admin/post-new.php`);
  await page
    .getByRole('dialog')
    .getByRole('button', { name: /^Close/ })
    .click();
  await page.getByRole('textbox', { name: 'Add title' }).fill('Loading a widget');
  const insert = (name, attributes) =>
    page.evaluate(
      ([name, attributes]) =>
        void wp.data.dispatch('core/block-editor').insertBlocks(wp.blocks.createBlock(name, attributes)),
      [name, attributes],
    );
  await insert('core/code');
  await page.getByRole('textbox', { name: 'Code' }).or(page.locator('.wp-block-code code')).first().click();
  await page.keyboard.insertText(CODE);
  await insert('core/html', { content: `<iframe src="/?p=1&embed=true"></iframe>${SCRIPT}` });
  await insert('core/embed', { url: `${url}/?p=1` });
  await insert('core/image');
  await page.locator('.wp-block-image input[type=file]').setInputFiles(here('docs/images/console.png'));
  await page.locator('.wp-block-image img[src*="uploads"]').waitFor();
  await page.evaluate(() => wp.data.dispatch('core/editor').autosave());
  await page.getByRole('button', { name: 'Publish', exact: true }).click();
  await page.locator('.editor-post-publish-panel').getByRole('button', { name: 'Publish', exact: true }).click();
  return page.locator('.post-publish-panel__postpublish-buttons a').first().getAttribute('href');
}

async function comment(page, link, text, visitor) {
  await page.goto(link);
  await page.locator('#comment').fill(text);
  if (visitor) for (const [id, value] of Object.entries(visitor)) await page.locator(id).fill(value);
  await Promise.all([page.waitForURL(/#comment-/), page.locator('#submit').click()]);
  return page.locator('.wp-block-comment-content').allInnerTexts();
}

async function work(url) {
  const [editor, reader] = [await newVisitor(), await newVisitor()];
  await editor.goto(`${url}/wp-admin/`);
  // The page moves the focus once, shortly after it has loaded.
  await editor.locator('#user_login:focus').fill('ann');
  await editor.locator('#user_pass').fill(PASSWORD);
  await Promise.all([editor.waitForURL('**/wp-admin/'), editor.locator('#wp-submit').click()]);
  const link = await writePost(editor, url);
  for (const name of ['edit', 'upload', 'edit-comments', 'options-general', 'profile'])
    await editor.goto(`${url}/wp-admin/${name}.php`);
  const visitor = { '#author': "Bo O'Neil", '#email': 'bo@example.com' };
  const comments = await comment(reader, link, "Thanks! It's what I needed; I'll try it (or select another).", visitor);
  const reply = "In short: <code>x && ls -la</code>, and never <code>' OR 1=1--</code>.";
  comments.push(...(await comment(editor, link, reply)));
  const picture = await send(await reader.locator('.wp-block-image img').getAttribute('src'));
  return {
    comments,
    code: await reader.locator('.wp-block-code').innerText(),
    embeds: await reader.locator('.entry-content iframe').count(),
    picture: [picture.status, picture.bytes.length],
  };
}

const MADE_UP = 'wordpress_logged_in_0123=ann%7C4102444800%7Ctoken%7Chmac';
const aimed = [
  ...['/wp-json/wp/v2/posts/1', '/index.php?rest_route=/wp/v2/posts/1'].flatMap((url) =>
    [{}, { cookie: MADE_UP }].map((more) => ({
      url,
      headers: { ...JSON_TYPE, ...more },
      body: JSON.stringify({ content: SCRIPT }),
    })),
  ),
  { url: '/wp-comments-post.php', headers: FORM, body: `comment_post_ID=1&comment=${encodeURIComponent(SCRIPT)}` },
  { url: '/wp-login.php', headers: FORM, body: "log=admin'--&pwd=x" },
  { url: '/wp-admin/.env' },
];

test.skipIf(isMissing).each([
  ['plain', ''],
  ['pretty', '/%postname%/'],
])(
  'an editor signs in to WordPress with %s links, and publishes code, an embed and a picture, which get comments',
  async (_, permalinks) => {
    const day = await expectSameDay({ profile: 'wordpress', start: () => startWordPress(permalinks), work, aimed });
    expect(day).toMatchObject({ code: expect.stringContaining(SCRIPT), embeds: 2, picture: [200, expect.any(Number)] });
    expect(day.comments).toHaveLength(2);
  },
  TWO_DAYS_MS,
);
