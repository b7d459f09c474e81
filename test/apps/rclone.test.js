import { hash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { peer } from '../../bench/support/toolchains.js';
import { folder, freePort, here, lacks } from '../support/index.js';
import { expectSameDay, FORM, PASSWORD, SCRIPT, startApp, succeed, TWO_DAYS_MS } from '../support/real-apps.js';

const RCLONE = peer('rclone');
const hasS3 = async () => /\bs3\b/.test(await succeed(RCLONE, ['serve', '--help']));
const isMissing = lacks('rclone') || (!(await hasS3()) && lacks('an rclone that serves S3', () => false));

const COUNT = 1500;
const OWN_FILES = {
  '.env': 'PORT=3000',
  '.git/config': '[core]\n',
  'db/backup.sql': 'DROP TABLE users;',
  'site/.htaccess': 'Options -Indexes',
  'site/index.html': SCRIPT,
  'site/pages/[id] (old) & more.php': "<?php system('ls');",
  'site/strings.json': JSON.stringify({ widget: SCRIPT, query: { name: { $ne: null } } }),
  'site/feed.xml': `<?xml version="1.0"?><item><![CDATA[${SCRIPT}]]></item>`,
  'package.json': JSON.stringify({ scripts: { clean: 'cd dist && rm -rf *' } }),
};

function filesIn(root) {
  const names = readdirSync(root, { recursive: true }).sort();
  return names.filter((name) => statSync(`${root}/${name}`, { throwIfNoEntry: false })?.isFile());
}

/** Real source code, from evenly across the installed packages, and the files that a guard is most likely to mistake. */
function sourceCode() {
  const root = here('node_modules');
  const all = filesIn(root).filter((name) => !name.startsWith('.') && statSync(`${root}/${name}`).size < 300_000);
  const wanted = COUNT - Object.keys(OWN_FILES).length;
  const names = Array.from({ length: wanted }, (_, at) => all[Math.floor((at * all.length) / wanted)]);
  return { ...Object.fromEntries(names.map((name) => [name, readFileSync(`${root}/${name}`)])), ...OWN_FILES };
}

const hashesIn = (root) => filesIn(root).map((name) => `${name} ${hash('sha256', readFileSync(`${root}/${name}`))}`);

const STORES = {
  webdav: {
    serve: ['--user=ann', `--pass=${PASSWORD}`],
    target: '',
    remote: async (url) => ({ URL: url, USER: 'ann', PASS: (await succeed(RCLONE, ['obscure', PASSWORD])).trim() }),
  },
  s3: {
    serve: [`--auth-key=ann,${PASSWORD}`],
    target: 'backups',
    remote: (url) => ({ PROVIDER: 'Rclone', ENDPOINT: url, ACCESS_KEY_ID: 'ann', SECRET_ACCESS_KEY: PASSWORD }),
  },
};

const aimed = [
  { url: '/backups/.env' },
  { url: '/backups/a/..%2f..%2f..%2fetc%2fpasswd', method: 'PUT', body: 'x' },
  { url: `/backups/a.txt?name=${encodeURIComponent(SCRIPT)}`, method: 'PUT', body: 'x' },
  { url: '/backups/a', headers: { ...FORM, 'x-http-method-override': 'PUT' }, body: `a=${encodeURIComponent(SCRIPT)}` },
];

test.skipIf(isMissing).each(Object.keys(STORES))(
  `rclone copies ${COUNT} files of source code up to %s and down again`,
  async (profile) => {
    const { serve, target, remote } = STORES[profile];
    const source = folder(sourceCode())();
    const start = async () => {
      const [port, env] = [await freePort(), { HOME: folder()() }];
      return startApp(port, RCLONE, ['serve', profile, folder()(), `--addr=127.0.0.1:${port}`, ...serve], { env });
    };
    const work = async (url) => {
      const settings = Object.entries({ TYPE: profile, ...(await remote(url)) });
      const env = Object.fromEntries(settings.map(([name, value]) => [`RCLONE_CONFIG_STORE_${name}`, value]));
      // Its servers fail a few requests of their own when two uploads make one folder, so a request may be repeated.
      const flags = ['--retries=1', '--webdav-pacer-min-sleep=0'];
      const rclone = (...args) =>
        succeed(RCLONE, [...args, ...flags], { env: { ...env, HOME: folder()(), AWS_CA_BUNDLE: undefined } });
      const copy = folder()();
      // This asks for each file before it sends it, and gets 404.
      await rclone('copy', '--no-traverse', source, `store:${target}`);
      await rclone('copy', `store:${target}`, copy);
      await rclone('moveto', `store:${target}/site/.htaccess`, `store:${target}/old/.htaccess`);
      await rclone('purge', `store:${target}/site`);
      return { copied: hashesIn(copy), left: (await rclone('lsf', '-R', '--files-only', `store:${target}`)).length };
    };
    const { copied } = await expectSameDay({ profile, start, work, aimed });
    expect(copied).toEqual(hashesIn(source));
    expect(copied).toHaveLength(COUNT);
  },
  TWO_DAYS_MS,
);
